import { withKeyPath, type KeyPath } from './keys.js';
import { isFields, typeOf, versionOf } from './values.js';
import { TOMBSTONE, type Fields } from './wire.js';

/** The backend's copy of a document that it has deleted. */
export const DELETED = { version: TOMBSTONE };

/** The fields that sync keeps in a row for itself, beside the backend's `updatedAt`. */
export const SYNC_FIELDS = ['version', 'remoteId'];

export const isTombstone = (document: unknown): boolean => versionOf(document) === TOMBSTONE;

/** Whether a row came from the backend, rather than from an upgrade or an untracked write. */
export const isFromBackend = (row: unknown, updatedAtAttribute: string): boolean =>
  isFields(row) && (row.version ?? row[updatedAtAttribute]) !== undefined;

/** A document's place in time. Only a backend with a live feed promises that these can be compared. */
export function stampOf(document: unknown): string {
  const stamp = (document as Fields | undefined)?.updatedAt ?? '';
  // A row may hold it as a `Date`, which has lost the microseconds that synclane's server gives.
  return typeOf(stamp) === 'Date' ? `${(stamp as Date).toJSON()}`.replace('Z', '000Z') : `${stamp}`;
}

/** The document with this form of its key, since JSON and IndexedDB differ on dates and binary keys. */
export const withKey = (document: unknown, keyPath: KeyPath | null, key: unknown): unknown =>
  keyPath === null || !isFields(document) ? document : withKeyPath(document, keyPath, key);

/** The document with this `version`. A value that is no object has no room for one. */
export const withVersion = (document: unknown, version: unknown): unknown =>
  isFields(document) ? { ...document, version } : document;
