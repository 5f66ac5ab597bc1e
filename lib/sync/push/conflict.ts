import { READY, type PendingChange, type Stage } from '../../outbox/pending-change.js';
import { conflictCause, type RejectionCause } from '../../protocol/change.js';
import { mergeFields } from '../../protocol/merge.js';
import type { ConflictPolicy } from '../options.js';
import type { Outcome } from './lanes.js';
import type { Attempt } from './pusher.js';
import { reject } from './reject.js';
import { confirmLeadership, revise } from './revise.js';

/** Further conflicts of one change wait their backoff, so that two clients cannot outbid each other for ever. */
const IMMEDIATE_RESENDS = 3;

/** Either what is sent on top of the backend's copy, or why the change gives way. */
type Resolution = { value: unknown; stage: Stage } | { cause: RejectionCause };

async function resolve(
  { operation, base, value: local }: PendingChange,
  remote: unknown,
  policy: ConflictPolicy,
): Promise<Resolution> {
  const givesWay = { cause: conflictCause('conflict', "The backend's newer copy won") };
  if (policy === 'server-wins') return givesWay;
  // A delete has no fields to merge.
  if (policy === 'last-write-wins' || operation === 'delete') return { value: local, stage: READY };
  if (policy !== 'merge') {
    const value = await policy(structuredClone({ base, local, remote }));
    return value === undefined ? givesWay : { value, stage: { is: 'resolved' } };
  }
  if (base !== undefined) return { value: mergeFields(base, local, remote), stage: READY };
  return { cause: conflictCause('no-base', 'Cannot merge: the copy that the edit started from is unknown') };
}

/** Applies the conflict policy to a `put` or `delete` that met the newer copy `remote`. */
export async function reconcile(attempt: Attempt, remote: unknown): Promise<Outcome> {
  const { pusher, entry, change } = attempt;
  await confirmLeadership(attempt);
  pusher.report.event({ type: 'conflict', storeName: change.storeName, key: change.key });

  const resolution = await resolve(change, remote, pusher.settings.conflict);
  if ('cause' in resolution) return reject(attempt, resolution.cause, remote);
  await revise(attempt, { ...resolution, base: remote, baseIsKnown: true });
  entry.conflicts++;
  return { next: entry.conflicts > IMMEDIATE_RESENDS ? 'backoff' : 'now' };
}
