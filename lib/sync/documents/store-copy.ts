import { unwrap } from 'idb';
import type { DocumentKey } from '../../outbox/changes.js';
import { holdCopy } from '../../outbox/held-copies.js';
import type { OutboxTransaction } from '../../outbox/transaction.js';
import { isTombstone, withKey } from '../../protocol/documents.js';

/** `refusal` is the error of a unique index that kept the copy out. */
export interface Stored {
  refusal?: Error;
}

/** Resolves when a write has succeeded, or has been refused without aborting its transaction. */
const survivingRefusal = (request: IDBRequest): Promise<Stored> =>
  new Promise((resolve, reject) => {
    request.onsuccess = (): void => resolve({});
    request.onerror = (event): void => {
      const error = request.error!;
      event.stopPropagation();
      if (error.name !== 'ConstraintError') return reject(error);
      event.preventDefault();
      resolve({ refusal: error });
    };
  });

/**
 * Makes a row equal to the backend's copy. If a unique index refuses it, the copy is held for the end of a poll
 * instead, as the row in its way may be about to change too.
 */
export async function storeCopy(
  tx: OutboxTransaction,
  document: DocumentKey,
  copy: unknown,
): Promise<Stored> {
  const { storeName, key } = document;
  // An upgrade may have removed the store.
  if (!tx.idb.objectStoreNames.contains(storeName)) return {};
  const store = unwrap(tx.idb.objectStore(storeName));
  if (copy === undefined || isTombstone(copy)) return survivingRefusal(store.delete(key));

  const { keyPath } = store;
  const stored = await survivingRefusal(
    store.put(withKey(copy, keyPath, key), keyPath === null ? key : undefined),
  );
  if (stored.refusal) await holdCopy(tx, document, copy);
  return stored;
}
