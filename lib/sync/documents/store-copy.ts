import { unwrap } from 'idb';
import type { DocumentKey } from '../../outbox/changes.js';
import { holdCopy } from '../../outbox/held-copies.js';
import type { OutboxTransaction } from '../../outbox/transaction.js';
import { isTombstone, withKey } from '../../protocol/documents.js';
import type { Settings } from '../options/settings.js';
import { noteForeignChange } from './foreign-changes.js';

/** `refusal` is the error of a unique index that kept the copy out. */
export interface Stored {
  refusal?: Error;
}

/** Resolves when a write has succeeded, or has been refused without aborting its transaction. */
const survivingRefusal = (request: IDBRequest): Promise<Stored> =>
  new Promise((resolve, reject) => {
    // As a listener, which runs after the one that tells the journal.
    request.addEventListener('success', () => resolve({}));
    request.onerror = (event): void => {
      const error = request.error!;
      event.stopPropagation();
      if (error.name !== 'ConstraintError') return reject(error);
      event.preventDefault();
      resolve({ refusal: error });
    };
  });

/** Makes a row equal to the backend's copy, or removes it for a tombstone or for no copy. */
export async function writeRow(
  tx: OutboxTransaction,
  { storeName, key }: DocumentKey,
  copy: unknown,
): Promise<Stored> {
  // An upgrade may have removed the store.
  if (!tx.idb.objectStoreNames.contains(storeName)) return {};
  const store = unwrap(tx.idb.objectStore(storeName));
  if (copy === undefined || isTombstone(copy)) return survivingRefusal(store.delete(key));
  const { keyPath } = store;
  return survivingRefusal(store.put(withKey(copy, keyPath, key), keyPath === null ? key : undefined));
}

/** `writeRow`. A copy that a unique index refuses is held, as the row in its way may be about to change too. */
export async function storeCopy(
  tx: OutboxTransaction,
  document: DocumentKey,
  copy: unknown,
): Promise<Stored> {
  const stored = await writeRow(tx, document, copy);
  if (stored.refusal) await holdCopy(tx, document, copy);
  return stored;
}

/** Notes how the copy that this transaction has written differs from the row before it. */
export function noteReplacedRow(
  settings: Settings,
  tx: OutboxTransaction,
  document: DocumentKey,
  copy: unknown,
): Promise<void> {
  const known = tx.journal.rowBefore(document.storeName, document.key);
  return noteForeignChange(settings, tx, document, { known, arrived: copy });
}

/** `storeCopy` for a copy that was pulled, of a document without pending changes. */
export async function storePulledCopy(
  settings: Settings,
  tx: OutboxTransaction,
  document: DocumentKey,
  copy: unknown,
): Promise<Stored> {
  const stored = await storeCopy(tx, document, copy);
  if (!stored.refusal) await noteReplacedRow(settings, tx, document, copy);
  return stored;
}
