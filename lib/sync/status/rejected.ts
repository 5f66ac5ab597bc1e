import type { IDBPDatabase } from 'idb';
import { distinctUntilChanged, type Observable } from 'rxjs';
import { touchesBookkeeping } from '../../db/commits.js';
import { transact } from '../../db/transact.js';
import { findRejected, listRejected, takeRejected } from '../../outbox/rejected.js';
import { BOOKKEEPING_SCOPE, type OutboxTransaction } from '../../outbox/transaction.js';
import type { RejectedChange } from '../../protocol/change.js';
import { withVersion } from '../../protocol/documents.js';
import { mergeFields } from '../../protocol/merge.js';
import { versionOf } from '../../protocol/values.js';
import { followOutbox } from './follow-outbox.js';

const haveSameIds = (a: RejectedChange[], b: RejectedChange[]): boolean =>
  a.length === b.length && a.every(({ id }, i) => id === b[i].id);

export const watchRejected = (db: IDBPDatabase): Observable<RejectedChange[]> =>
  followOutbox(db, touchesBookkeeping, () => listRejected(db)).pipe(distinctUntilChanged(haveSameIds));

/** Makes a rejected change again, as a new write on top of the row as it is now. */
async function redo(
  tx: OutboxTransaction,
  { operation, storeName, key, base, value }: RejectedChange,
): Promise<void> {
  const store = tx.idb.objectStore(storeName);
  if (operation === 'delete') return store.delete(key);
  // Only a change from synceddb can lack its key, which the store then generates.
  const row: unknown = key === undefined ? undefined : await store.get(key);
  const redone = withVersion(mergeFields(base, value, row), versionOf(row));
  const outOfLineKey = store.keyPath === null ? key : undefined;
  if (row === undefined) await store.add(redone, outOfLineKey);
  else await store.put(redone, outOfLineKey);
}

/** Resolves to false if the id is not listed. */
export async function retryRejected(db: IDBPDatabase, id: number): Promise<boolean> {
  const listed = await findRejected(db, id);
  if (!listed) return false;
  async function retry(tx: OutboxTransaction): Promise<boolean> {
    const change = await takeRejected(tx, id);
    if (change) await redo(tx, change);
    return change !== undefined;
  }
  return transact(db, [...BOOKKEEPING_SCOPE, listed.storeName], retry, { track: true });
}

/** Resolves to false if the id is not listed. */
export const dismissRejected = (db: IDBPDatabase, id: number): Promise<boolean> =>
  transact(db, BOOKKEEPING_SCOPE, async (tx) => (await takeRejected(tx, id)) !== undefined);
