import { createHash } from 'node:crypto';
import type { IsExact } from '../../protocol/exact-numbers.js';
import { keyText } from '../../protocol/keys.js';
import { readChange } from '../../protocol/read-change.js';
import { Refusal } from '../../protocol/refusal.js';
import type { KeyPaths } from '../../protocol/store-keys.js';
import { isFields } from '../../protocol/values.js';
import type { Fields } from '../../protocol/wire.js';
import { cite, type Limits } from '../limits.js';
import { checkKeyLength, checkStore, isName, NAME_RULE } from '../names.js';
import type { ServerChange, ServerTx } from '../options.js';
import { ownFields } from './own-fields.js';

/** A change that is fit for the pipeline. */
export interface CheckedChange {
  change: ServerChange;
  idempotency: ServerTx['idempotency'];
  /** The value as it was sent, or `''` for a delete. */
  json: string;
  bytes: number;
}

/** What a change is held against. */
export interface Rules {
  limits: Limits;
  keyPaths: KeyPaths;
}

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
