import type { IDBPDatabase } from 'idb';
import type { RejectedChange } from '../protocol/change.js';
import { BOOKKEEPING, startingWith } from './layout.js';
import { bookkeepingIn, type OutboxTransaction } from './transaction.js';

export const rejectedPlace = (id: number): IDBValidKey => ['rejected', id];

/** The rejected changes, oldest first. */
export const listRejected = (db: IDBPDatabase): Promise<RejectedChange[]> =>
  db.getAll(BOOKKEEPING, startingWith('rejected'));

export const findRejected = (db: IDBPDatabase, id: number): Promise<RejectedChange | undefined> =>
  db.get(BOOKKEEPING, rejectedPlace(id));

export async function addRejected(tx: OutboxTransaction, change: RejectedChange): Promise<void> {
  tx.journal.bookkeepingChanged();
  await bookkeepingIn(tx).put(change, rejectedPlace(change.id));
}

/** Takes a change off the list. Resolves to `undefined` if it is not there: another tab may have been faster. */
export async function takeRejected(tx: OutboxTransaction, id: number): Promise<RejectedChange | undefined> {
  const change: RejectedChange | undefined = await bookkeepingIn(tx).get(rejectedPlace(id));
  if (!change) return undefined;
  tx.journal.bookkeepingChanged();
  await bookkeepingIn(tx).delete(rejectedPlace(id));
  return change;
}
