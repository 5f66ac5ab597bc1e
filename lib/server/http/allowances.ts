import { Refusal } from '../../protocol/refusal.js';
import { cite, type Limits } from '../limits.js';
import { documentTooLarge } from '../writes/change.js';
import type { Allowance, JsonAllowance } from './body.js';

/** Room in a body for `version`, `updatedAt` and a byte-order mark. */
const BODY_SLACK = 1024;

/** The levels around a value in a batch: the body, its `changes`, and the change. */
const BATCH_LEVELS = 3;

const batchTooLarge = (message: string): Refusal => new Refusal(413, 'batch_too_large', message);

export const tooManyChanges = (limits: Limits): Refusal =>
  batchTooLarge(`A batch's changes are limited to ${cite(limits, 'batchChanges')}.`);

export const documentAllowance = (limits: Limits): JsonAllowance => ({
  bytes: limits.documentBytes + BODY_SLACK,
  tooLarge: () => documentTooLarge(limits),
  nesting: limits.nesting,
});

export const batchAllowance = (limits: Limits): JsonAllowance => ({
  bytes: limits.batchBytes,
  tooLarge: () => batchTooLarge(`A batch's bytes are limited to ${cite(limits, 'batchBytes')}.`),
  nesting: limits.nesting + BATCH_LEVELS,
  // Parsed, `{}` takes twenty times its bytes. Any one document passes, so a client gets on by splitting the batch.
  checkContainers(count) {
    const most = Math.floor(Math.max(limits.batchBytes / 16, (limits.documentBytes + BODY_SLACK) / 2));
    if (count > most)
      throw batchTooLarge(`A batch's objects and arrays are limited to ${most} (by limits.batchBytes).`);
  },
});

export const attachmentAllowance = (limits: Limits): Allowance => ({
  bytes: limits.attachmentBytes,
  tooLarge() {
    const message = `An attachment's bytes are limited to ${cite(limits, 'attachmentBytes')}.`;
    return new Refusal(413, 'attachment_too_large', message);
  },
});
