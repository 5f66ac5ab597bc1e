import { keyText } from '../../protocol/keys.js';
import { diff } from '../../protocol/patch.js';
import { isFields } from '../../protocol/values.js';
import { type Fields, type LiveTransaction, TOMBSTONE, type WireKey } from '../../protocol/wire.js';
import { heldKey, type StoreKeys, withKey } from '../key-paths.js';
import type { ServerChange } from '../options.js';
import { type Answer, answerOf, notFound, quote, Refusal } from '../refusal.js';
import { formatStamp } from '../stamp.js';
import type { Row, Shape } from '../storage/storage.js';

/** What a change does to its document. Only one that is accepted has `written`. */
export interface Verdict {
  answer: Answer;
  written?: { row: Row; transaction: LiveTransaction };
}

const malformed = (code: string, message: string): Answer => answerOf(new Refusal(400, code, message));

function refusalOf(change: ServerChange, current: Row | undefined, keys: StoreKeys): Answer | undefined {
  const { operation, store, key, value } = change;
  if (operation === 'add') return current && { status: 409, body: current.body };
  if (!current) return answerOf(notFound(store, keyText(key)));
  if (operation === 'delete') return undefined;

  if (current.shape === 'keyed') {
    if (!isFields(value))
      return malformed('invalid_document', 'The body must be an object, as the document is.');
    const held = heldKey(value, keys);
    if (held !== undefined && JSON.stringify(held) !== current.key) {
      return malformed(
        'key_mismatch',
        `The document's key is ${current.key}, and cannot become ${quote(held)}.`,
      );
    }
  }
  // A plain value can neither carry a version nor tell one, so the last write wins.
  if (!isFields(value) || current.shape === 'plain') return undefined;
  if (!Number.isSafeInteger(value.version)) {
    return malformed('invalid_version', `"version" must be a whole number. Got ${quote(value.version)}.`);
  }
  return value.version === current.version + 1 ? undefined : { status: 409, body: current.body };
}

/** Decides one change. Pure. */
export function applyChange(
  change: ServerChange,
  stored: Row | undefined,
  keys: StoreKeys,
  stamp: number,
): Verdict {
  const current = stored?.version === TOMBSTONE ? undefined : stored;
  const refusal = refusalOf(change, current, keys);
  if (refusal) return { answer: refusal };

  const { operation, store, value } = change;
  const holdsKey = heldKey(value, keys) !== undefined;
  const key = current && !holdsKey ? (JSON.parse(current.key) as WireKey) : change.key;
  const version = operation === 'delete' ? TOMBSTONE : (current?.version ?? 0) + 1;
  const updatedAt = formatStamp(stamp);
  const transaction: LiveTransaction = { store, key, operation, version, updatedAt };
  if (current && operation === 'put') transaction.previousUpdatedAt = formatStamp(current.stamp);

  let document = value;
  let shape: Shape = 'plain';
  if (operation === 'delete') {
    document = { ...withKey({}, keys, key), version, updatedAt };
    shape = keys.path ? 'keyed' : 'keyless';
  } else if (isFields(value)) {
    shape = holdsKey || current?.shape === 'keyed' ? 'keyed' : 'keyless';
    const after = {
      ...(shape === 'keyed' && !holdsKey ? withKey(value, keys, key) : value),
      version,
      updatedAt,
    };
    if (current?.shape !== 'plain') {
      transaction.patch = diff(current ? (JSON.parse(current.body) as Fields) : {}, after);
    }
    document = after;
  }

  const body = JSON.stringify(document);
  const row = { store, id: keyText(key), key: JSON.stringify(key), version, stamp, shape, body };
  return { answer: { status: operation === 'add' ? 201 : 200, body }, written: { row, transaction } };
}
