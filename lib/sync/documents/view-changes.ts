// A checkpoint tells a backend what the caller could see at the last poll. If that changes, and changes back before
// the next poll, only the answers in between show it: to a push, or on the feed.
import { requestResync } from '../../outbox/resyncs.js';
import { isFull, type OutboxTransaction } from '../../outbox/transaction.js';
import { readView, saveView } from '../../outbox/views.js';
import type { Leadership } from '../leader/leadership.js';

/** Notes the view of an answer that is being stored. If the answer before it had another, the store is resynced. */
export async function noteView(
  { polledStores, settings, signals }: Leadership,
  tx: OutboxTransaction,
  storeName: string,
  view: string | undefined,
): Promise<void> {
  const isPaged = polledStores.includes(storeName) && !settings.withoutKeyPath[storeName];
  if (view === undefined || !isPaged || isFull(tx)) return;
  const earlier = await readView(tx, storeName);
  if (view === earlier) return;
  await saveView(tx, storeName, view);
  if (earlier === undefined) return;

  await requestResync(tx, storeName);
  signals.resyncAsked$.next();
  signals.pollWanted$.next(storeName);
}
