import { changesOf, removeChange, saveChange } from '../../outbox/changes.js';
import { saveHistory } from '../../outbox/histories.js';
import { newestCopyOf, type PendingChange } from '../../outbox/pending-change.js';
import { addRejected } from '../../outbox/rejected.js';
import type { OutboxTransaction } from '../../outbox/transaction.js';
import type { RejectedChange, RejectionCause } from '../../protocol/change.js';
import { isTombstone } from '../../protocol/documents.js';
import { storeCopy } from '../documents/store-copy.js';
import { noteNeverCreated } from '../ids/settle.js';
import { asFormConflict } from './forms.js';
import type { Outcome } from './lanes.js';
import { afterRejected } from './next-change.js';
import type { Attempt } from './pusher.js';
import { newerFromFeed, noteNewerCopy, storeAnswer } from './revise.js';
import type { Rejection } from './verdict.js';

/** Whether a later change of the document falls with a rejected one. */
function fallsWith(
  rejected: PendingChange,
  later: PendingChange,
  { cause, isKeyUnsafe }: Rejection,
): boolean {
  if (rejected.operation === 'add' && later.completesCreate) return true;
  if (!cause) return false;
  if (cause.reason === 'deleted') return later.operation === 'put';
  const laterMayMendIt = (cause.reason === 'refused' || cause.reason === 'unsendable') && !isKeyUnsafe;
  if (!laterMayMendIt) return true;
  // Deleting what was never created could only hit someone else's document.
  return rejected.operation === 'add' && later.operation === 'delete';
}

function listed(change: PendingChange, cause: RejectionCause, copy: unknown): RejectedChange {
  const { id, operation, storeName, key, value, base } = change;
  const hasCopy = copy !== undefined && !isTombstone(copy) && cause.reason !== 'deleted';
  return { id, operation, storeName, key, value, base, cause, ...(hasCopy ? { remote: copy } : {}) };
}

/** Resolves to the ids of the changes that it took out of the outbox. */
async function storeRejection(
  tx: OutboxTransaction,
  attempt: Attempt,
  rejection: Rejection,
): Promise<number[]> {
  const { settings } = attempt.pusher;
  const { cause, remote } = rejection;
  const [change, ...queued] = await changesOf(tx, attempt.change);
  if (change?.id !== attempt.change.id) return [];
  const pulledCopy = remote ? (newerFromFeed(attempt, change, remote) ?? remote) : change.pulledCopy;
  const copy = newestCopyOf({ ...change, pulledCopy });

  const fallen = [change];
  while (queued.length && fallsWith(change, queued[0], rejection)) fallen.push(queued.shift()!);
  for (const each of fallen) {
    // With the base that its form had, so that a retry brings only what the user changed.
    if (cause) await addRejected(tx, listed((await asFormConflict(settings, tx, each)) ?? each, cause, copy));
    await removeChange(tx, each);
  }
  if (settings.backend.assignsIds && change.operation === 'add')
    await noteNeverCreated(tx, change, cause?.message ?? 'it was discarded');

  const [next] = queued;
  if (next) {
    const successor =
      (await asFormConflict(settings, tx, next, copy)) ??
      afterRejected(change, next, settings.storeOf(change.storeName).merge);
    await saveChange(tx, { ...successor, pulledCopy });
  } else if (
    !change.hasLostRow &&
    (pulledCopy !== undefined || change.baseIsKnown || change.operation === 'add')
  ) {
    await noteNewerCopy(attempt, tx, pulledCopy);
    await storeCopy(tx, change, copy);
  }
  // A form that is still open would otherwise send the key once more.
  if (rejection.isKeyUnsafe) await saveHistory(tx, change, [{ is: 'delete', at: settings.scheduler.now() }]);
  return fallen.map(({ id }) => id);
}

/** Moves a change to the rejected list. The row returns to the newest known copy, unless a later change takes over. */
export async function reject(attempt: Attempt, rejection: Rejection): Promise<Outcome> {
  const { report, signals } = attempt.pusher;
  const { storeName, key, pulledCopy } = attempt.change;
  const { cause } = rejection;
  const ids = await storeAnswer(attempt, (tx) => storeRejection(tx, attempt, rejection));
  if (cause) for (const id of ids) report.event({ type: 'rejected', storeName, key, id, cause });
  // For the tombstone, or for a copy that was held.
  if (cause?.reason === 'deleted' || pulledCopy) signals.pollWanted$.next(storeName);
  return { next: 'done' };
}
