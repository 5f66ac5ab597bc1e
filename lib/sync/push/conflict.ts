import { takeUntil } from 'rxjs';
import { changesOf, readChange, removeChange, saveChange } from '../../outbox/changes.js';
import { READY, revised, type PendingChange, type Stage } from '../../outbox/pending-change.js';
import { isFull, type OutboxTransaction } from '../../outbox/transaction.js';
import { conflictCause, type RejectionCause } from '../../protocol/change.js';
import { mergeDeeply } from '../../protocol/deep-merge.js';
import { isTombstone } from '../../protocol/documents.js';
import { wait } from '../backoff.js';
import type { StoreSettings } from '../options/store-settings.js';
import { asFormConflict } from './forms.js';
import type { Outcome } from './lanes.js';
import { valueInPlaceOf } from './next-change.js';
import { later, type Attempt } from './pusher.js';
import { reject } from './reject.js';
import { noteNewerCopy, revise, storeAnswer } from './revise.js';

/** Further conflicts of one change wait their backoff, so that two clients cannot outbid each other for ever. */
const IMMEDIATE_RESENDS = 3;
/** How long `syncNow()` waits for a conflict function. One that takes longer is waiting for the user. */
const PATIENCE = 1000;

/** Either what is sent on top of the backend's copy, or why the change gives way. */
type Resolution = { value: unknown; stage: Stage } | { cause: RejectionCause };

async function resolve(
  change: PendingChange,
  remote: unknown,
  { conflict: policy, merge }: StoreSettings,
): Promise<Resolution> {
  const { operation, storeName, key, base, value: local } = change;
  const givesWay = { cause: conflictCause('conflict', "The backend's newer copy won") };
  if (policy === 'server-wins') return givesWay;
  // A delete has no fields to merge.
  if (policy === 'last-write-wins' || operation === 'delete') return { value: local, stage: READY };
  if (typeof policy === 'function') {
    const value = await policy(structuredClone({ storeName, key, base, local, remote }));
    return value === undefined ? givesWay : { value, stage: { is: 'resolved' } };
  }
  if (base !== undefined) return { value: merge(base, local, remote), stage: READY };
  return { cause: conflictCause('no-base', 'Cannot merge: the copy that the edit started from is unknown') };
}

/**
 * Joins a document's queued edits, so that the app is asked once. They take the place of the newest, since that may
 * refer to what was written in between. Resolves to the id under which the conflict now waits.
 */
async function joinQueuedEdits(
  { pusher }: Attempt,
  tx: OutboxTransaction,
  first: PendingChange,
): Promise<number> {
  let joined = first;
  for (const next of (await changesOf(tx, first)).slice(1)) {
    if (next.operation !== 'put' || isFull(tx) || (await asFormConflict(pusher.settings, tx, next))) break;
    await removeChange(tx, joined);
    joined = revised(joined, { id: next.id, value: valueInPlaceOf(joined, next, mergeDeeply) });
  }
  await saveChange(tx, joined);
  return joined.id;
}

async function applyPolicy(attempt: Attempt, remote: unknown): Promise<Outcome> {
  const { pusher, entry, change } = attempt;
  const resolution = await resolve(change, remote, pusher.settings.storeOf(change.storeName));
  if ('cause' in resolution) return reject(attempt, { is: 'rejected', cause: resolution.cause, remote });
  await revise(attempt, { ...resolution, base: remote, baseIsKnown: true });
  entry.conflicts++;
  return { next: entry.conflicts > IMMEDIATE_RESENDS ? 'backoff' : 'now' };
}

/** Applies the conflict policy to a `put` or `delete` that met the newer copy `remote`. */
export async function reconcile(attempt: Attempt, remote: unknown): Promise<Outcome> {
  const { pusher, change } = attempt;
  const { settings, report, ended$ } = pusher;
  const { storeName, key } = change;
  if (isTombstone(remote)) {
    return reject(attempt, {
      is: 'rejected',
      cause: { reason: 'deleted', message: 'The document was deleted elsewhere' },
      remote,
    });
  }
  const asksApp = typeof settings.storeOf(storeName).conflict === 'function' && change.operation === 'put';

  // First of all, this shows that the tab still leads. One that was frozen may hear of a change that is long settled.
  const waitingId = await storeAnswer(attempt, async (tx) => {
    await noteNewerCopy(attempt, tx, remote);
    const stored = asksApp ? await readChange(tx, change.id) : undefined;
    return stored
      ? joinQueuedEdits(attempt, tx, { ...stored, stage: { is: 'in-conflict', remote } })
      : change.id;
  });
  if (waitingId !== change.id) return { next: 'done' };

  report.event({ type: 'conflict', storeName, key });
  if (!asksApp) return applyPolicy(attempt, remote);
  return later(
    attempt,
    () => applyPolicy(attempt, remote),
    wait(PATIENCE, settings.scheduler).pipe(takeUntil(ended$)),
  );
}
