import { createHash } from 'node:crypto';
import type { IsExact } from '../../protocol/exact-numbers.js';
import { keyText } from '../../protocol/keys.js';
import { readChange } from '../../protocol/read-change.js';
import { type Answer, answerOf, Refusal } from '../../protocol/refusal.js';
import { type KeyPaths } from '../../protocol/store-keys.js';
import { isFields } from '../../protocol/values.js';
import type { Fields, WireChange } from '../../protocol/wire.js';
import { cite, type Limits } from '../limits.js';
import type { Log } from '../log.js';
import { ownFields } from './own-fields.js';
import { checkKeyLength, checkStore, isName, NAME_RULE } from '../names.js';
import type { ServerChange, ServerTx } from '../options.js';
import type { DocumentId } from '../storage/storage.js';

/** A change that is fit for the pipeline. */
export interface CheckedChange {
  change: ServerChange;
  idempotency: ServerTx['idempotency'];
  /** The value as it was sent, or `''` for a delete. */
  json: string;
  bytes: number;
}

export interface Rules {
  limits: Limits;
  keyPaths: KeyPaths;
}

export const documentOf = ({ store, key }: Pick<WireChange, 'store' | 'key'>): DocumentId => ({
  store,
  id: keyText(key),
});

/** A document's name in a `Map` of one scope. */
export const nameOf = ({ store, id }: DocumentId): string => JSON.stringify([store, id]);

/** Comes before anything else that recurses into what a client sent. */
function checkJson(value: unknown, limits: Limits, depth = 1): void {
  if (typeof value === 'number' && !isFinite(value)) {
    throw new Refusal(400, 'invalid_number', 'A number is too large for a 64-bit float.');
  }
  if (!value || typeof value !== 'object') return;
  if (depth > limits.nesting) {
    throw new Refusal(400, 'nesting_too_deep', `Nesting is limited to ${cite(limits, 'nesting')}.`);
  }
  for (const child of Object.values(value)) checkJson(child, limits, depth + 1);
}

export const documentTooLarge = (limits: Limits): Refusal =>
  new Refusal(
    413,
    'document_too_large',
    `A document's bytes are limited to ${cite(limits, 'documentBytes')}.`,
  );

export function writeTimedOut(limits: Limits, log: Log): Answer {
  const message = `The write took more ms than ${cite(limits, 'writeTimeout')}. It may still be applied.`;
  log({ level: 'error', event: 'internal_error', message });
  return answerOf(new Refusal(503, 'write_timeout', message, 1));
}

/** The server's fields do not count, or a document near the limit could be read but not sent back. */
const ownBytes = (value: unknown): number => Buffer.byteLength(JSON.stringify(ownFields(value)));

/** Holds a change against the protocol and the limits. `input` is an entry of a batch, or has that form. */
export function checkChange(input: unknown, { limits, keyPaths }: Rules, isExact: IsExact): CheckedChange {
  if (isFields(input)) [input.key, input.value, input.version].forEach((part) => checkJson(part, limits));
  const change = readChange(input, keyPaths, isExact);
  const { operation, store, key, value } = change;
  checkStore(store);
  checkKeyLength(key, limits);
  const json = JSON.stringify(value) ?? '';
  const bytes = Buffer.byteLength(json);
  if (bytes > limits.documentBytes && ownBytes(value) > limits.documentBytes) throw documentTooLarge(limits);

  const { idempotencyKey } = input as Fields;
  if (idempotencyKey === undefined || idempotencyKey === null)
    return { change, json, bytes, idempotency: undefined };
  if (!isName(idempotencyKey)) {
    throw new Refusal(400, 'invalid_idempotency_key', `An idempotency key is ${NAME_RULE}.`);
  }
  const hash = createHash('sha256').update(JSON.stringify([operation, store, keyText(key)]));
  return {
    change,
    json,
    bytes,
    idempotency: { key: idempotencyKey, fingerprint: hash.update(json).digest('base64') },
  };
}
