// A checkpoint tells a backend what a device had, and could see, at its last poll. Only the answers between polls, to
// a push or on the feed, show what has come since: a copy that a restore then loses, or access that is gone again.
import { RECORDS } from '../../outbox/records.js';
import { requestResync } from '../../outbox/resyncs.js';
import { noteSeen } from '../../outbox/seen.js';
import { isFull, type OutboxTransaction } from '../../outbox/transaction.js';
import type { Leadership } from '../leader/leadership.js';

type Uses = Pick<Leadership, 'polledStores' | 'settings' | 'signals' | 'givesCheckpoints'>;

/** What an answer shows besides its document. `stamp` is that of its copy, as it came. */
export interface Shown {
  stamp?: string;
  view?: string;
}

export async function noteAnswer(
  uses: Uses,
  tx: OutboxTransaction,
  storeName: string,
  shown: Shown,
): Promise<void> {
  const { stamp, view } = shown;
  const mayBeAskedFor = stamp && uses.givesCheckpoints.get(storeName) !== false;
  await Promise.all([mayBeAskedFor && noteSeen(tx, storeName, stamp), noteView(uses, tx, storeName, view)]);
}

/** If the answer before this one had another view, the store is resynced. */
async function noteView(
  { polledStores, settings, signals }: Uses,
  tx: OutboxTransaction,
  storeName: string,
  view: string | undefined,
): Promise<void> {
  const isPaged = polledStores.includes(storeName) && !settings.withoutKeyPath[storeName];
  if (view === undefined || !isPaged || isFull(tx)) return;
  const earlier = await RECORDS.view.get(tx, storeName);
  if (view === earlier) return;
  await RECORDS.view.set(tx, [storeName], view);
  if (earlier === undefined) return;

  await requestResync(tx, storeName);
  signals.resyncAsked$.next();
  signals.pollWanted$.next(storeName);
}
