import type { IDBPDatabase } from 'idb';
import type { Change, RejectedChange } from '../protocol/change.js';
import { BOOKKEEPING, startingWith } from './layout.js';
import { bookkeepingIn, changesIn, type OutboxTransaction } from './transaction.js';

export const rejectedPlace = (id: number): IDBValidKey => ['rejected', id];

/** The rejected changes, oldest first. */
export const listRejected = (db: IDBPDatabase): Promise<RejectedChange[]> =>
  db.getAll(BOOKKEEPING, startingWith('rejected'));

export const readRejected = (tx: OutboxTransaction): Promise<RejectedChange[]> =>
  bookkeepingIn(tx).getAll(startingWith('rejected'));

/** An id for a change that was never pending. It comes from the same counter, so that no two share one. */
export async function newRejectedId(
  tx: OutboxTransaction,
  { operation, storeName, key }: Change,
): Promise<number> {
  const id = await changesIn(tx).add({ operation, storeName, key });
  await changesIn(tx).delete(id);
  return id as number;
}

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
