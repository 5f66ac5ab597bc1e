import { wrap, type IDBPDatabase } from 'idb';
import { connectionOf, type WriteTransaction } from '../db/connection.js';
import { INTERNAL_STORES, OFFSETS } from '../db/schema.js';
import type { RejectedChange } from '../protocol/change.js';
import { abortWith } from '../db/track-transaction.js';
import { isFields, versionOf } from '../protocol/values.js';
import { merge } from './documents.js';
import type { Work } from './term.js';

/** A tracked transaction, which any tab may make. */
async function edit<T>(db: IDBPDatabase, storeNames: string[], work: Work<T>): Promise<T> {
  const [raw, journal] = connectionOf(db).begin(storeNames, true);
  const tx = wrap(raw) as unknown as WriteTransaction;
  const working = work(tx, journal);
  working.catch((error: unknown) => abortWith(raw, error));
  return (await Promise.all([working, tx.done]))[0];
}

/** Empties the internal stores. The leader's token goes with them, so no reply under way can write. */
export const clearInternalStores = (db: IDBPDatabase): Promise<void[]> =>
  edit(db, INTERNAL_STORES, (tx, journal) => {
    journal.cleared();
    return Promise.all(INTERNAL_STORES.map((name) => tx.objectStore(name).clear()));
  });

/** Makes a rejected change again, as a new write on top of the row as it is now. */
async function redo(
  tx: WriteTransaction,
  { operation, storeName, key, base, value }: RejectedChange,
): Promise<unknown> {
  const store = tx.objectStore(storeName);
  if (operation === 'delete') return store.delete(key);
  // Only a change from synceddb can lack its key, which the store then generates.
  const row: unknown = key === undefined ? undefined : await store.get(key);
  const redone = merge(base, value, row);
  const next = isFields(redone) ? { ...redone, version: versionOf(row) } : redone;
  return store[row === undefined ? 'add' : 'put'](next, store.keyPath === null ? key : undefined);
}

/** Takes a change off the rejected list, and makes it again if `retry`. Resolves to false if it is not there. */
export async function removeRejected(db: IDBPDatabase, id: number, retry: boolean): Promise<boolean> {
  const place = ['rejected', id];
  const change: RejectedChange | undefined = await db.get(OFFSETS, place);
  if (!change) return false;
  return edit(db, retry ? [OFFSETS, change.storeName] : [OFFSETS], async (tx, journal) => {
    const offsets = tx.objectStore(OFFSETS);
    // Another tab may have been faster.
    if (!(await offsets.getKey(place))) return false;
    await offsets.delete(place);
    journal.rejected();
    if (retry) await redo(tx, change);
    return true;
  });
}
