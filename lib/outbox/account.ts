import type { IDBPDatabase } from 'idb';
import { BOOKKEEPING } from './layout.js';
import { bookkeepingIn, type OutboxTransaction } from './transaction.js';

const PLACE = ['account'];

/** Whose data the database holds, if a manager has ever said. */
export const storedAccount = (db: IDBPDatabase): Promise<string | undefined> => db.get(BOOKKEEPING, PLACE);

/** Makes the database this account's, unless it is another's. Resolves to the account that has it now. */
export async function claimForAccount(tx: OutboxTransaction, account: string): Promise<string> {
  const owner: string | undefined = await bookkeepingIn(tx).get(PLACE);
  if (owner !== undefined) return owner;
  tx.journal.bookkeepingChanged();
  await bookkeepingIn(tx).put(account, PLACE);
  return account;
}
