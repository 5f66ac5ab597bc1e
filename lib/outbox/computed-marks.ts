// A computed store's mark holds the version of the database at which it was filled. It also tells every tab's
// sync to leave the store alone.
import { BOOKKEEPING } from './layout.js';
import { bookkeepingIn, type OutboxTransaction, type Reader } from './transaction.js';

const placeOf = (storeName: string): IDBValidKey => ['computed', storeName];

export const isMarkedComputed = async (db: Reader, storeName: string): Promise<boolean> =>
  (await db.get(BOOKKEEPING, placeOf(storeName))) !== undefined;

export const readComputedMark = (tx: OutboxTransaction, storeName: string): Promise<number | undefined> =>
  bookkeepingIn(tx).get(placeOf(storeName));

export async function markComputed(tx: OutboxTransaction, storeName: string, version: number): Promise<void> {
  await bookkeepingIn(tx).put(version, placeOf(storeName));
}
