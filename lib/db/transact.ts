import { unwrap, wrap, type IDBPDatabase } from 'idb';
import type { OutboxTransaction, WriteTransaction } from '../outbox/transaction.js';
import { abortWith } from './abort.js';
import { connectionOf } from './connection.js';

/** What runs in a transaction. It may await only that transaction's requests. */
export type Work<T> = (tx: OutboxTransaction) => Promise<T>;

/**
 * Runs `work` in a readwrite transaction, and resolves when that has committed. If `work` fails, nothing is stored.
 * With `track`, what it writes to the app's stores is pushed.
 */
export async function transact<T>(
  db: IDBPDatabase,
  storeNames: string[],
  work: Work<T>,
  { track = false } = {},
): Promise<T> {
  const { tx, journal } = connectionOf(db).begin(storeNames, track);
  const idb = wrap(tx) as unknown as WriteTransaction;
  try {
    const [result] = await Promise.all([work({ idb, journal }), idb.done]);
    return result;
  } catch (error) {
    abortWith(tx, error);
    // Once a transaction has aborted, its requests only say that. Its own error says why.
    throw tx.error ?? error;
  }
}

/** Aborts a transaction from outside its `work`, so that `transact` rejects with `error`. */
export function abort({ idb }: OutboxTransaction, error: unknown): void {
  abortWith(unwrap(idb), error);
}
