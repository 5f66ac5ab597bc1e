// What the backend's answer to a change means. Nothing here reads or writes.
import type { Acknowledged, Conflicted, Details, PushResult, Refused } from '../../backend/backend.js';
import { errorOf, isSetback } from '../../backend/sync-error.js';
import { READY, valueToSend, type PendingChange } from '../../document/change.js';
import type { Rejection } from '../../document/state.js';
import type { RejectionCause } from '../../protocol/change.js';
import { DELETED, isFromBackend, isTombstone, withVersion } from '../../protocol/documents.js';
import { isEqual, isFields, versionOf } from '../../protocol/values.js';
import { showsChange } from '../documents/codec.js';
import { AGAIN, waitForPoll, type Turn, type Verdict } from '../documents/verdict.js';
import { isAheadOf } from './prepare.js';
import type { Attempt, Pusher } from './pusher.js';
import type { Health } from './slots.js';

type Uses = Pick<Pusher, 'settings' | 'identity' | 'givesCheckpoints' | 'keyPathOf'>;

export function decide(uses: Uses, attempt: Attempt, result: PushResult): Verdict {
  const verdict = verdictOn(uses, attempt, result);
  const waitsForOthers = attempt.overtaking && mayComeFromOvertaking(attempt.change, result, verdict);
  return waitsForOthers ? { is: 'wait', waitsFor: { is: 'earlier-changes' }, revision: {} } : verdict;
}

function verdictOn(uses: Uses, turn: Turn, result: PushResult): Verdict {
  switch (result.outcome) {
    case 'acknowledged':
      return {
        is: 'done',
        copy: storedCopy(uses, turn.change, result),
        shown: Object.keys(result.document ?? {}),
      };
    case 'conflict':
      return hasFoundDocument(turn.change, result) ? AGAIN : conflicted(uses, turn, result);
    case 'missing':
    case 'refused':
      return refused(uses, turn, result);
    case 'unsendable':
      return rejected('unsendable', result);
    case 'other-id':
      return { ...rejected('refused', result), isKeyUnsafe: true };
    case 'retry':
    case 'unauthorized':
      return { is: 'failed', error: errorOf(result) };
    default:
      return { is: 'failed', error: new TypeError(`The backend's push() gave no known "outcome"`) };
  }
}

function rejected(
  reason: RejectionCause['reason'],
  details: Details,
  problem?: string,
  remote?: unknown,
): Rejection {
  const { message = 'The backend did not take the change', status, body } = details;
  return {
    is: 'rejected',
    cause: { reason, message: problem ? `${message}: ${problem}` : message, status, body },
    remote,
  };
}

function storedCopy({ settings }: Uses, change: PendingChange, { document }: Acknowledged): unknown {
  if (change.operation === 'delete') return isTombstone(document) ? document : DELETED;
  const sent = valueToSend(change);
  if (isFields(sent) && isFields(document)) return settings.versions.stored(sent, document);
  if (!isFields(sent) || !isFields(change.base)) return sent;
  // An object from a form has an earlier stamp than the copy that it was merged into, and may lack the id.
  const inherited = Object.entries(change.base).filter(([name]) =>
    [settings.updatedAtAttribute, 'remoteId'].includes(name),
  );
  return { ...sent, ...Object.fromEntries(inherited) };
}

/** The backend has no such document, or has its `tombstone`. */
function missing(
  { settings, identity }: Uses,
  change: PendingChange,
  result: Details,
  tombstone?: unknown,
): Verdict {
  if (change.operation === 'delete') return { is: 'done', copy: DELETED };
  if (change.operation === 'add') return rejected('refused', result);
  const wasPulled = change.baseIsKnown
    ? isFromBackend(change.base, settings.updatedAtAttribute)
    : (versionOf(change.value) ?? 0) > 1;
  if (wasPulled || !identity.putMayBeNew)
    return rejected('deleted', result, 'the document was deleted', tombstone);
  return { is: 'wait', revision: { operation: 'add', stage: READY } };
}

/** Whether an existence check has met the document, so that the change can go with its own version. */
export function hasFoundDocument(change: PendingChange, result: PushResult): boolean {
  if (change.stage.is !== 'existence-check' || result.outcome !== 'conflict') return false;
  const version = versionOf(result.document) ?? result.version;
  return version === undefined || !isAheadOf(version, change);
}

function conflicted(uses: Uses, { change, polled }: Turn, result: Conflicted): Verdict {
  const { operation, storeName, value, base, pulledCopy, maybeSent } = change;
  const { policy, deletesYield } = uses.settings.rulesOf(storeName);
  const overwrites = policy === 'last-write-wins' && !deletesYield && operation !== 'add' && !change.upgrade;
  // A copy from a poll stands in for an answer that does not show the document.
  const remote = result.document ?? (versionOf(pulledCopy) === versionOf(base) ? undefined : pulledCopy);
  if (remote === undefined) {
    // To overwrite, the version is enough.
    if (overwrites && result.version !== undefined)
      return { is: 'conflict', remote: withVersion(base ?? value ?? {}, result.version) };
    if (polled?.because === 'conflict') return rejected('conflict', result);
    return { ...waitForPoll(storeName, 'conflict'), revision: {} };
  }
  if (isTombstone(remote)) return missing(uses, change, result, remote);
  // An equal edit is another device's unless this one may have sent it. But what has the key and the content of a
  // create is that document, whoever made it: a browser may send a request twice by itself.
  if ((maybeSent || operation === 'add') && showsChange(uses, change, remote))
    return { is: 'done', copy: remote };
  if (operation === 'add') return rejected('exists', result, 'it met another document with this key', remote);
  // After a restore, the policy would drop the copy that the change starts from before a poll has listed it as lost.
  const mayBeRestored = uses.givesCheckpoints.get(storeName) && !overwrites && !polled;
  return mayBeRestored ? { ...waitForPoll(storeName, 'restore'), revision: {} } : { is: 'conflict', remote };
}

/** An answer that may be a proxy's, or may not last, counts only when it has come again after a poll. */
function refused(uses: Uses, { change, polled }: Turn, result: Refused): Verdict {
  const { operation, storeName, base, pulledCopy } = change;
  const isMissing = result.outcome === 'missing';
  const verdict = isMissing ? missing(uses, change, result) : rejected('refused', result);
  // A restore could undo an earlier delete unnoticed, as long as no poll has brought its tombstone.
  const metUnseenDelete =
    isMissing && operation === 'delete' && base !== undefined && !isTombstone(pulledCopy);
  const isDoubtful = result.doubtful || (metUnseenDelete && uses.givesCheckpoints.get(storeName));
  // A proxy's answer says nothing of an earlier request, so the idempotency key must stay.
  const doubt = waitForPoll(storeName, 'refusal', result.status);
  return isDoubtful && !isEqual(polled, doubt.waitsFor) && verdict.is !== 'wait' ? doubt : verdict;
}

const pollReasonOf = (verdict: Verdict): string | undefined =>
  verdict.is === 'wait' && verdict.waitsFor?.is === 'poll' ? verdict.waitsFor.because : undefined;

/** Whether an answer may mean no more than that the backend lacks something which an earlier change brings. */
function mayComeFromOvertaking(
  { operation }: PendingChange,
  { outcome }: PushResult,
  verdict: Verdict,
): boolean {
  if (outcome === 'unsendable' || outcome === 'other-id' || (operation === 'delete' && outcome === 'missing'))
    return false;
  if (verdict.is === 'rejected') return verdict.remote === undefined;
  return pollReasonOf(verdict) === 'refusal' || pollReasonOf(verdict) === 'conflict';
}

/** What an answer shows of the backend. */
export function healthOf(result: PushResult, verdict: Verdict): Health {
  if (isSetback(result)) return { error: errorOf(result) };
  if (result.outcome === 'unsendable') return {};
  const mayBeAProxy = 'doubtful' in result && result.doubtful && verdict.is === 'wait' && verdict.waitsFor;
  return mayBeAProxy ? { error: {} } : { reached: true };
}
