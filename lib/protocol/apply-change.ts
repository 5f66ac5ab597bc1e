import { keyText } from './keys.js';
import { diff } from './patch.js';
import { type Answer, answerOf, invalidVersion, notFound, quote, Refusal } from './refusal.js';
import { heldKey, type StoreKeys, withHeldKey } from './store-keys.js';
import { isFields } from './values.js';
import { type Fields, type LiveTransaction, TOMBSTONE, type WireChange, type WireKey } from './wire.js';

/**
 * `keyed`: an object that holds its key. `keyless`: an object that does not.
 * `plain`: any other JSON value, which has no room for a version and so appears in no page.
 */
export type Shape = 'keyed' | 'keyless' | 'plain';

/** A document or a tombstone, as a backend keeps it. */
export interface StoredDocument {
  /** The key as JSON, which keeps its type. */
  key: string;
  version: number;
  updatedAt: string;
  shape: Shape;
  /** The JSON that clients get. */
  body: string;
}

/** What a change does to its document. Only one that is accepted has `written`. */
export interface AppliedChange {
  answer: Answer;
  written?: { document: StoredDocument; transaction: LiveTransaction };
}

const malformed = (code: string, message: string): Answer => answerOf(new Refusal(400, code, message));

const conflictWith = ({ body }: StoredDocument): Answer => ({ status: 409, body });

function refusalOfPut(value: unknown, current: StoredDocument, keys: StoreKeys): Answer | undefined {
  if (current.shape === 'keyed') {
    if (!isFields(value)) {
      return malformed('invalid_document', 'The body must be an object, as the document is.');
    }
    const held = heldKey(value, keys);
    if (held !== undefined && JSON.stringify(held) !== current.key) {
      const message = `The document's key is ${current.key}, and cannot become ${quote(held)}.`;
      return malformed('key_mismatch', message);
    }
  }
  // A plain value can neither carry a version nor tell one, so the last write wins.
  if (!isFields(value) || current.shape === 'plain') return undefined;
  if (!Number.isSafeInteger(value.version)) return answerOf(invalidVersion(value.version));
  return value.version === current.version + 1 ? undefined : conflictWith(current);
}

function refusalOf(
  change: WireChange,
  current: StoredDocument | undefined,
  keys: StoreKeys,
): Answer | undefined {
  const { operation, store, key, value, version } = change;
  if (operation === 'add') return current && conflictWith(current);
  if (!current) return answerOf(notFound(store, keyText(key)));
  if (operation === 'put') return refusalOfPut(value, current, keys);
  return version === undefined || version === current.version ? undefined : conflictWith(current);
}

/** What stands for a deleted document. */
export function tombstoneOf(key: WireKey, keys: StoreKeys, updatedAt: string): StoredDocument {
  const body = JSON.stringify({ ...withHeldKey({}, keys, key), version: TOMBSTONE, updatedAt });
  const shape = keys.path ? 'keyed' : 'keyless';
  return { key: JSON.stringify(key), version: TOMBSTONE, updatedAt, shape, body };
}

function write(
  change: WireChange,
  current: StoredDocument | undefined,
  keys: StoreKeys,
  updatedAt: string,
): NonNullable<AppliedChange['written']> {
  const { operation, store, value } = change;
  const holdsKey = heldKey(value, keys) !== undefined;
  // A URL gives only the key's text, so the stored key tells its type.
  const key = current && !holdsKey ? (JSON.parse(current.key) as WireKey) : change.key;
  const version = operation === 'delete' ? TOMBSTONE : (current?.version ?? 0) + 1;
  const transaction: LiveTransaction = { store, key, operation, version, updatedAt };
  if (operation === 'delete') return { document: tombstoneOf(key, keys, updatedAt), transaction };

  if (current) transaction.previousUpdatedAt = current.updatedAt;
  const identity = { key: JSON.stringify(key), version, updatedAt };
  if (!isFields(value)) {
    return { document: { ...identity, shape: 'plain', body: JSON.stringify(value) }, transaction };
  }

  const shape = holdsKey || current?.shape === 'keyed' ? 'keyed' : 'keyless';
  const fields = shape === 'keyed' && !holdsKey ? withHeldKey(value, keys, key) : value;
  const after = { ...fields, version, updatedAt };
  if (current?.shape !== 'plain') {
    transaction.patch = diff(current ? (JSON.parse(current.body) as Fields) : {}, after);
  }
  return { document: { ...identity, shape, body: JSON.stringify(after) }, transaction };
}

/** Decides one change, given what is stored under its key and the `updatedAt` that a write would get. */
export function applyChange(
  change: WireChange,
  stored: StoredDocument | undefined,
  keys: StoreKeys,
  updatedAt: string,
): AppliedChange {
  const current = stored?.version === TOMBSTONE ? undefined : stored;
  const refusal = refusalOf(change, current, keys);
  if (refusal) return { answer: refusal };
  const written = write(change, current, keys, updatedAt);
  return { answer: { status: change.operation === 'add' ? 201 : 200, body: written.document.body }, written };
}

/** A document's JSON as a row of a page, which must show its key. */
export function pageRowOf(
  { key, shape, body }: Pick<StoredDocument, 'key' | 'shape' | 'body'>,
  keys: StoreKeys,
): string {
  if (shape === 'keyed') return body;
  return JSON.stringify(withHeldKey(JSON.parse(body) as Fields, keys, JSON.parse(key) as WireKey));
}
