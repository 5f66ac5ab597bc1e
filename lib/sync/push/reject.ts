import { oldestChangeOf, removeChange, saveChange } from '../../outbox/changes.js';
import { newestCopyOf, type PendingChange } from '../../outbox/pending-change.js';
import { addRejected } from '../../outbox/rejected.js';
import type { OutboxTransaction } from '../../outbox/transaction.js';
import type { RejectionCause } from '../../protocol/change.js';
import { storeCopy } from '../documents/store-copy.js';
import type { Outcome } from './lanes.js';
import { afterRejected } from './next-change.js';
import type { Attempt } from './pusher.js';
import { newerFromFeed, storeAnswer } from './revise.js';

/** Whether a later change of the document falls with a rejected one. */
function fallsWith(rejected: PendingChange, later: PendingChange, cause?: RejectionCause): boolean {
  if (!cause) return false;
  if (cause.reason === 'deleted') return later.operation === 'put';
  const laterMayMendIt = cause.reason === 'refused' || cause.reason === 'unsendable';
  if (!laterMayMendIt) return true;
  // Deleting what was never created could only hit someone else's document.
  return rejected.operation === 'add' && later.operation === 'delete';
}

/** Resolves to the ids of the changes that it took out of the outbox. */
async function storeRejection(
  tx: OutboxTransaction,
  attempt: Attempt,
  cause?: RejectionCause,
  replied?: unknown,
): Promise<number[]> {
  const change = await oldestChangeOf(tx, attempt.change);
  if (change?.id !== attempt.change.id) return [];
  const pulledCopy = replied ? (newerFromFeed(attempt, change, replied) ?? replied) : change.pulledCopy;

  const fallen: number[] = [];
  let next: PendingChange | undefined = change;
  do {
    const { id, operation, storeName, key, value, base } = next;
    if (cause) await addRejected(tx, { id, operation, storeName, key, value, base, cause });
    await removeChange(tx, next);
    fallen.push(id);
    next = await oldestChangeOf(tx, change);
  } while (next && fallsWith(change, next, cause));

  const isCopyKnown = pulledCopy !== undefined || change.baseIsKnown || change.operation === 'add';
  if (next) await saveChange(tx, { ...afterRejected(change, next), pulledCopy });
  else if (isCopyKnown) await storeCopy(tx, change, newestCopyOf({ ...change, pulledCopy }));
  return fallen;
}

/**
 * Moves a change to the rejected list, or drops it if the app said so and there is no `cause`. The row returns to
 * the newest known copy, which may be the `replied` one, unless a later change takes over.
 */
export async function reject(attempt: Attempt, cause?: RejectionCause, replied?: unknown): Promise<Outcome> {
  const { report, signals } = attempt.pusher;
  const { storeName, key, pulledCopy } = attempt.change;
  const ids = await storeAnswer(attempt, (tx) => storeRejection(tx, attempt, cause, replied));
  if (cause) for (const id of ids) report.event({ type: 'rejected', storeName, key, id, cause });
  // For the tombstone, or for a copy that was held.
  if (cause?.reason === 'deleted' || pulledCopy) signals.pollWanted$.next(storeName);
  return { next: 'done' };
}
