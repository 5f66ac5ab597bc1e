import { BOOKKEEPING } from './layout.js';
import { bookkeepingIn, type OutboxTransaction, type Reader } from './transaction.js';

const pulledPlace = (storeName: string): IDBValidKey => ['pulled', storeName];
const paramsPlace = (storeName: string): IDBValidKey => ['params', storeName];

/** When a poll of the store last ran to its end, or `undefined` if none ever did. */
export const lastPulledAt = (db: Reader, storeName: string): Promise<number | undefined> =>
  db.get(BOOKKEEPING, pulledPlace(storeName));

export async function markPulled(tx: OutboxTransaction, storeName: string, at: number): Promise<void> {
  const store = bookkeepingIn(tx);
  const [earlier] = await Promise.all([
    store.getKey(pulledPlace(storeName)),
    store.put(at, pulledPlace(storeName)),
  ]);
  if (earlier === undefined) tx.journal.bookkeepingChanged();
}

/** The `params` that a store's rows were pulled with, as text. It is empty for none. */
export const pulledParams = async (db: Reader, storeName: string): Promise<string> =>
  (await db.get(BOOKKEEPING, paramsPlace(storeName))) ?? '';

export async function savePulledParams(
  tx: OutboxTransaction,
  storeName: string,
  params: string,
): Promise<void> {
  await bookkeepingIn(tx).put(params, paramsPlace(storeName));
}
