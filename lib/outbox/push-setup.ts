import { randomId } from '../protocol/random-id.js';
import { newestChangeId } from './changes.js';
import { bookkeepingIn, isFull, type OutboxTransaction } from './transaction.js';

/** What a leader reads once before it pushes. */
export interface PushSetup {
  /** Begins this database's idempotency keys. */
  clientId: string;
  /** Changes up to this id may have been sent without `maybeSent`, by a leader that did not coalesce. */
  unmarked: number;
}

const PLACE = ['push'];

/** Reads the setup, and notes whether this leader marks the changes that it sends. */
export async function setUpPush(tx: OutboxTransaction, marksSent: boolean): Promise<PushSetup> {
  const stored: Partial<PushSetup> = (await bookkeepingIn(tx).get(PLACE)) ?? {};
  let unmarked = Infinity;
  if (marksSent) unmarked = stored.unmarked === Infinity ? await newestChangeId(tx) : (stored.unmarked ?? 0);
  const setup = { clientId: stored.clientId ?? randomId(), unmarked };
  if (unmarked !== stored.unmarked && !isFull(tx)) await bookkeepingIn(tx).put(setup, PLACE);
  return setup;
}
