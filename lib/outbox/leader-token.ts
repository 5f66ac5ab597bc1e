import { bookkeepingIn, type OutboxTransaction } from './transaction.js';

/** Says which tab leads. Every transaction of sync checks it, so a deposed leader writes nothing. */
export interface LeaderToken {
  token: string;
  renewedAt: number;
}

const PLACE = ['leader'];

export const readLeaderToken = (tx: OutboxTransaction): Promise<LeaderToken | undefined> =>
  bookkeepingIn(tx).get(PLACE);

export async function saveLeaderToken(tx: OutboxTransaction, token: LeaderToken): Promise<void> {
  await bookkeepingIn(tx).put(token, PLACE);
}

export const removeLeaderToken = (tx: OutboxTransaction): Promise<void> => bookkeepingIn(tx).delete(PLACE);
