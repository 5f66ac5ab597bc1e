import type { Change } from '../protocol/change.js';
import { toWireKey, withKeyPath, type KeyPath } from '../protocol/keys.js';
import { applyPatch, diff } from '../protocol/patch.js';
import { isFields, typeOf, versionOf } from '../protocol/values.js';
import { TOMBSTONE, type Fields } from '../protocol/wire.js';

/** The backend's copy of a document that it has deleted. */
export const DELETED = { version: TOMBSTONE };

export const isTombstone = (document: unknown): boolean => versionOf(document) === TOMBSTONE;

/** Whether a row came from the backend, rather than from an upgrade or an untracked write. */
export const isFromBackend = (row: unknown, updatedAtAttribute: string): boolean =>
  isFields(row) && (row.version ?? row[updatedAtAttribute]) !== undefined;

/** A document's place in time. Only a backend with a live feed promises that these can be compared. */
export const stampOf = (document: unknown): string => `${(document as Fields | undefined)?.updatedAt ?? ''}`;

/** The document with this form of its key, since JSON and IndexedDB differ on dates and binary keys. */
export const withKey = (document: unknown, keyPath: KeyPath | null, key: unknown): unknown =>
  keyPath === null || !isFields(document) ? document : withKeyPath(document, keyPath, key);

/** Three-way merge: `remote`, with the fields that `local` changed since `base`. Without fields, `local` stands. */
export const merge = (base: unknown, local: unknown, remote: unknown): unknown =>
  isFields(base) && isFields(local) && isFields(remote) ? applyPatch(remote, diff(base, local)) : local;

/**
 * The value of a change that takes the place of `head`, the one before it. It takes the version too: a version that
 * skips one could fit the document later, and a request that arrived late would then overwrite newer writes.
 */
export function inPlaceOf(head: Change, next: Change): unknown {
  const value = merge(next.base, next.value, head.value);
  return isFields(value) && isFields(head.value) ? { ...value, version: head.value.version } : value;
}

/** A document as JSON. Throws where `JSON.stringify` would quietly lose data: a Blob, a Map, NaN. */
export function toJson(document: unknown, keyPath: KeyPath | null, key: IDBValidKey): string {
  const sendable = withKey(document, keyPath, toWireKey(key)) ?? null;
  return JSON.stringify(sendable, function (this: Fields, name, value: unknown) {
    const original = this[name];
    const type = typeOf(original);
    const lost = /^(Number|Date)$/.test(type)
      ? !isFinite(original as number) && `${original}`
      : !/^(Object|Array|String|Boolean|Null|Undefined)$/.test(type) && type;
    if (lost) throw new TypeError(`JSON cannot carry ${lost}${name && ` in "${name}"`}`);
    return value;
  });
}
