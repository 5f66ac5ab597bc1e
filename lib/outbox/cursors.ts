import { BOOKKEEPING } from './layout.js';
import { bookkeepingIn, type OutboxTransaction, type Reader } from './transaction.js';

/** Where a store's next poll begins. Only the backend knows what a cursor means. */
export const storedCursor = (db: Reader, storeName: string): Promise<unknown> =>
  db.get(BOOKKEEPING, storeName);

export const readCursor = (tx: OutboxTransaction, storeName: string): Promise<unknown> =>
  bookkeepingIn(tx).get(storeName);

/** Without a cursor, the next poll begins at the start. */
export async function saveCursor(tx: OutboxTransaction, storeName: string, cursor: unknown): Promise<void> {
  if (cursor === undefined) await bookkeepingIn(tx).delete(storeName);
  else await bookkeepingIn(tx).put(cursor, storeName);
}
