// A `put` without a row can bring a `version` that the backend never gave, as when the app copies another document.
// A request with that version could arrive late, fit the document by then, and undo the edits in between. So until
// the backend is known to have come that far, the change goes out as an existence check: with version 1, which no
// document fits.
import type { PendingChange } from '../../outbox/pending-change.js';
import { versionOf } from '../../protocol/values.js';
import type { Attempt, Pusher, Tracked } from './pusher.js';
import type { Verdict } from './verdict.js';

/** Whether the backend's `version` of a document is below that of the object which the app saved. */
export function isBehind(version: number, { value }: PendingChange): boolean {
  const savedVersion = (versionOf(value) ?? 1) - 1;
  return version < savedVersion;
}

function needsCheck({ settings }: Pusher, entry: Tracked, change: PendingChange): boolean {
  const { operation, stage, base, baseIsKnown, pulledCopy } = change;
  if (settings.backend.unversioned || settings.backend.assignsIds || entry.isKnownToExist) return false;
  const bringsOwnVersion =
    operation === 'put' && stage.is === 'ready' && baseIsKnown && versionOf(base) === undefined;
  return bringsOwnVersion && isBehind(Math.max(0, versionOf(pulledCopy) ?? 0), change);
}

/** The change as this attempt sends it. */
export const asCheckIfNeeded = (pusher: Pusher, entry: Tracked, change: PendingChange): PendingChange =>
  needsCheck(pusher, entry, change) ? { ...change, stage: { is: 'existence-check' } } : change;

/** A backend that checks no versions would store that 1, so a poll first shows whether it has the document. */
export function verdictBeforeCheck({ pusher, change, polledFor }: Attempt): Verdict | undefined {
  const { storeName } = change;
  if (polledFor !== undefined || pusher.report.isFailing(storeName)) return undefined;
  return { is: 'poll-first', storeName, mayFail: true };
}
