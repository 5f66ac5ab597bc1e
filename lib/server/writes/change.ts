import { createHash } from 'node:crypto';
import { keyText } from '../../protocol/keys.js';
import { isFields } from '../../protocol/values.js';
import type { Operation, WireKey } from '../../protocol/wire.js';
import { heldKey, type KeyPaths, type StoreKeys } from '../key-paths.js';
import { cite, type Limits } from '../limits.js';
import { checkKey, checkStore, isName, NAME_RULE } from '../names.js';
import type { ServerChange, ServerTx } from '../options.js';
import { quote, Refusal } from '../refusal.js';

/** A change that is fit for the pipeline. */
export interface CheckedChange {
  change: ServerChange;
  idempotency: ServerTx['idempotency'];
  bytes: number;
}

export interface Rules {
  limits: Limits;
  keyPaths: KeyPaths;
}

const OPERATIONS: unknown[] = ['add', 'put', 'delete'];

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

/** The server's own fields do not count, or a document near the limit could be read but not sent back. */
const ownBytes = (value: unknown): number =>
  Buffer.byteLength(
    JSON.stringify(isFields(value) ? { ...value, version: undefined, updatedAt: undefined } : value),
  );

function findKey({ operation, store, key, value }: ServerChange, keys: StoreKeys, limits: Limits): WireKey {
  const held = heldKey(value, keys);
  const hint = `If store ${quote(store)} has another key path, or none, set the server's option keyPaths.`;
  if (held === undefined) {
    if (key !== undefined && !(operation === 'add' && keys.required)) return checkKey(key, limits);
    const message = keys.path
      ? `The body must be an object with its key in ${quote(keys.path)}. ${hint}`
      : `Store ${quote(store)} has no key path, so the key goes in the URL: POST /<store>/<key>.`;
    throw new Refusal(400, 'missing_key', message);
  }
  if (key !== undefined && keyText(checkKey(key, limits)) !== keyText(held as WireKey)) {
    const message = `The key is ${quote(key)}, but ${quote(keys.path)} holds ${quote(held)}. ${hint}`;
    throw new Refusal(400, 'key_mismatch', message);
  }
  return checkKey(held, limits);
}

/** Checks all that does not depend on the stored document. `input` is an entry of a batch, or has that form. */
export function checkChange(input: unknown, { limits, keyPaths }: Rules): CheckedChange {
  if (!isFields(input) || !OPERATIONS.includes(input.operation)) {
    throw new Refusal(
      400,
      'invalid_change',
      'A change is an object whose "operation" is "add", "put" or "delete".',
    );
  }
  const operation = input.operation as Operation;
  const store = checkStore(input.store);
  const value = operation === 'delete' ? undefined : input.value;
  if (operation !== 'delete' && value === undefined) {
    throw new Refusal(400, 'invalid_change', `A change with operation "${operation}" needs a "value".`);
  }
  checkJson(input.key, limits);
  checkJson(value, limits);
  const json = JSON.stringify(value) ?? '';
  const bytes = Buffer.byteLength(json);
  if (bytes > limits.documentBytes && ownBytes(value) > limits.documentBytes) throw documentTooLarge(limits);

  const given = (operation === 'add' ? input.key : checkKey(input.key, limits)) as WireKey;
  const key = findKey({ operation, store, key: given, value }, keyPaths(store), limits);
  const change = { operation, store, key, value };

  const { idempotencyKey } = input;
  if (idempotencyKey === undefined || idempotencyKey === null)
    return { change, bytes, idempotency: undefined };
  if (!isName(idempotencyKey)) {
    throw new Refusal(400, 'invalid_idempotency_key', `An idempotency key is ${NAME_RULE}.`);
  }
  const hash = createHash('sha256').update(JSON.stringify([operation, store, keyText(key)]));
  return {
    change,
    bytes,
    idempotency: { key: idempotencyKey, fingerprint: hash.update(json).digest('base64') },
  };
}
