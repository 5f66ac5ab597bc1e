import type { Acknowledged, Conflicted, Details, PushResult, Refused } from '../../backend/backend.js';
import { errorOf, isSetback } from '../../backend/sync-error.js';
import type { RejectionCause } from '../../protocol/change.js';
import { DELETED, isFromBackend, isTombstone, withVersion } from '../../protocol/documents.js';
import { isFields, versionOf } from '../../protocol/values.js';
import { valueToSend } from './as-sent.js';
import { isBehind } from './existence-check.js';
import { isOwnWrite } from './own-write.js';
import type { Attempt } from './pusher.js';
import type { Health } from './slots.js';
import type { Rejection, Verdict } from './verdict.js';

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

function acknowledged({ pusher, change }: Attempt, { document }: Acknowledged): Verdict {
  const { assignsIds, unversioned } = pusher.settings.backend;
  const { updatedAtAttribute } = pusher.settings;
  if (change.operation === 'delete')
    return { is: 'acknowledged', copy: isTombstone(document) ? document : DELETED };
  const sent = valueToSend(change);
  if (isFields(sent) && isFields(document)) {
    // Without versions, a field that the backend dropped would later look like a change from elsewhere.
    return {
      is: 'acknowledged',
      copy: unversioned ? withVersion(document, sent.version) : { ...sent, ...document },
    };
  }
  if (assignsIds && change.operation === 'add') return { is: 'taken' };
  if (!isFields(sent) || !isFields(change.base)) return { is: 'acknowledged', copy: sent };
  // An object from a form has an earlier stamp than the copy that it was merged into, and may lack the id.
  const inherited = Object.entries(change.base).filter(
    ([name]) => name === updatedAtAttribute || name === 'remoteId',
  );
  return { is: 'acknowledged', copy: { ...sent, ...Object.fromEntries(inherited) } };
}

/** The backend has no such document, or has its `tombstone`. */
function missing({ pusher, change }: Attempt, result: Details, tombstone?: unknown): Verdict {
  if (change.operation === 'delete') return { is: 'acknowledged', copy: DELETED };
  if (change.operation === 'add') return rejected('refused', result);
  const { backend, updatedAtAttribute } = pusher.settings;
  const wasPulled = change.baseIsKnown
    ? isFromBackend(change.base, updatedAtAttribute)
    : (versionOf(change.value) ?? 0) > 1;
  // Where the backend assigns ids, a change goes out as a `put` only if it has one.
  return wasPulled || backend.assignsIds
    ? rejected('deleted', result, 'the document was deleted', tombstone)
    : { is: 'never-created' };
}

function conflicted(attempt: Attempt, result: Conflicted): Verdict {
  const { operation, storeName, value, base, pulledCopy, stage } = attempt.change;
  if (stage.is === 'existence-check') {
    const version = versionOf(result.document) ?? result.version;
    if (version === undefined || !isBehind(version, attempt.change)) return { is: 'found' };
  }
  // A copy from a poll stands in for an answer that does not show the document.
  const remote = result.document ?? (versionOf(pulledCopy) === versionOf(base) ? undefined : pulledCopy);

  const overwrites =
    operation !== 'add' && attempt.pusher.settings.storeOf(storeName).conflict === 'last-write-wins';

  if (remote === undefined) {
    const { version } = result;
    // To overwrite, the version is enough.
    if (overwrites && version !== undefined)
      return { is: 'conflict', remote: withVersion(base ?? value ?? {}, version) };
    return attempt.polledFor === 'conflict'
      ? rejected('conflict', result)
      : { is: 'unconfirmed', answer: 'conflict', needs: 'document' };
  }
  if (isTombstone(remote)) return missing(attempt, result, remote);
  if (isOwnWrite(attempt, remote)) return { is: 'acknowledged', copy: remote };
  if (operation === 'add') return rejected('exists', result, 'it met another document with this key', remote);
  // After a restore, the policy would drop the copy that the change starts from before a poll has listed it as lost.
  const mayBeRestored =
    attempt.pusher.givesCheckpoints.get(storeName) && !overwrites && attempt.polledFor === undefined;
  return mayBeRestored ? { is: 'maybe-restored' } : { is: 'conflict', remote };
}

/** Whether a delete has met an earlier one, which a restore could undo unnoticed: no poll has brought its tombstone. */
function metUnseenDelete({ pusher, change }: Attempt, { outcome }: Refused): boolean {
  const { operation, storeName, base, pulledCopy } = change;
  if (operation !== 'delete' || outcome !== 'missing' || !pusher.givesCheckpoints.get(storeName))
    return false;
  return base !== undefined && !isTombstone(pulledCopy);
}

/** An answer that may be a proxy's, or may not last, counts only when it has come again after a poll. */
function refused(attempt: Attempt, result: Refused): Verdict {
  const verdict = result.outcome === 'missing' ? missing(attempt, result) : rejected('refused', result);
  const answer = `${result.outcome} ${result.status}`;
  const isDoubtful = result.doubtful || metUnseenDelete(attempt, result);
  const isConfirmed = !isDoubtful || attempt.polledFor === answer;
  return isConfirmed || verdict.is === 'never-created'
    ? verdict
    : { is: 'unconfirmed', answer, needs: 'backend' };
}

function verdictOn(attempt: Attempt, result: PushResult): Verdict {
  switch (result.outcome) {
    case 'acknowledged':
      return acknowledged(attempt, result);
    case 'conflict':
      return conflicted(attempt, result);
    case 'missing':
    case 'refused':
      return refused(attempt, result);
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

/** Whether an answer may mean no more than that the backend lacks something which an earlier change brings. */
function mayComeFromOvertaking({ change }: Attempt, { outcome }: PushResult, verdict: Verdict): boolean {
  if (outcome === 'unsendable' || outcome === 'other-id') return false;
  if (verdict.is === 'unconfirmed') return !(change.operation === 'delete' && outcome === 'missing');
  return verdict.is === 'rejected' && verdict.remote === undefined;
}

/** Decides what an answer means. It reads and writes nothing. */
export function decide(attempt: Attempt, result: PushResult): Verdict {
  const verdict = verdictOn(attempt, result);
  return attempt.overtaking && mayComeFromOvertaking(attempt, result, verdict) ? { is: 'overtook' } : verdict;
}

/** What an answer shows of the backend. */
export function healthOf(result: PushResult, verdict: Verdict): Health {
  if (isSetback(result)) return { error: errorOf(result) };
  if (result.outcome === 'unsendable') return {};
  const isTrusted =
    verdict.is === 'acknowledged' || verdict.is === 'rejected' || verdict.is === 'never-created';
  const mayBeAProxy = 'doubtful' in result && result.doubtful && !isTrusted;
  return mayBeAProxy ? { error: {} } : { reached: true };
}
