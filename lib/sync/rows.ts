import { unwrap, type IDBPCursorWithValue } from 'idb';
import type { WriteTransaction } from '../db/connection.js';
import { BY_DOCUMENT, OFFSETS, OUTBOX } from '../db/schema.js';
import type { Change } from '../protocol/change.js';
import { isTombstone, withKey } from './documents.js';

/** A change as the outbox holds it. Sync adds fields to the oldest change of a document only. */
export interface StoredChange extends Change {
  /** The backend's copy (or tombstone) that arrived while this change was pending, if it is newer than `base`. */
  remote?: unknown;
  /** What a conflict function made of the previous change. This one still has to be resolved against it. */
  rival?: unknown;
  /** `value` is the result of a conflict function. */
  resolved?: boolean;
  /** `value` came from `overrideRemoteChange`, and goes out with its own `version`. */
  exact?: boolean;
  /** How often sync rewrote this change. Part of its idempotency key. */
  revision?: number;
  /** It may have reached the backend. Set only while `coalesce` is on. */
  sent?: boolean;
}

/** The change with these fields, counted as one more `revision`. */
export const revised = (change: StoredChange, fields: Partial<StoredChange>): StoredChange => ({
  ...change,
  ...fields,
  revision: (change.revision ?? 0) + 1,
});

export interface ChangeCursor extends IDBPCursorWithValue<
  unknown,
  string[],
  typeof OUTBOX,
  typeof BY_DOCUMENT,
  'readwrite'
> {
  readonly value: StoredChange;
}

/** A cursor over a document's pending changes, oldest first. */
export const changesOf = (
  tx: WriteTransaction,
  storeName: string,
  key: IDBValidKey,
): Promise<ChangeCursor | null> => tx.objectStore(OUTBOX).index(BY_DOCUMENT).openCursor([storeName, key]);

/** Where a pulled copy waits while it cannot be applied yet. */
export const heldKey = (storeName: string, key: IDBValidKey): IDBValidKey => ['held', storeName, key];

/**
 * Makes a row equal to the backend's copy. If a unique index refuses it, the copy is held for the end of a poll
 * instead and this resolves to the error, as the row in its way may be about to change too.
 */
export async function storeCopy(
  tx: WriteTransaction,
  storeName: string,
  key: IDBValidKey,
  copy: unknown,
): Promise<Error | void> {
  if (!tx.objectStoreNames.contains(storeName)) return;
  const store = unwrap(tx.objectStore(storeName));
  const { keyPath } = store;
  const request =
    copy === undefined || isTombstone(copy)
      ? store.delete(key)
      : store.put(withKey(copy, keyPath, key), keyPath === null ? key : undefined);
  return new Promise((resolve, reject) => {
    request.onsuccess = (): void => resolve();
    request.onerror = (event): void => {
      const error = request.error!;
      event.stopPropagation();
      if (error.name !== 'ConstraintError') return reject(error);
      event.preventDefault();
      resolve(
        tx
          .objectStore(OFFSETS)
          .put(copy, heldKey(storeName, key))
          .then(() => error),
      );
    };
  });
}
