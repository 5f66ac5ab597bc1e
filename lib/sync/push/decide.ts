import type { Acknowledged, Conflicted, Details, PushResult } from '../../backend/backend.js';
import { errorOf, isSetback, type SyncError } from '../../backend/sync-error.js';
import type { PendingChange } from '../../outbox/pending-change.js';
import type { RejectionCause } from '../../protocol/change.js';
import { DELETED, isFromBackend, isTombstone } from '../../protocol/documents.js';
import { isFields, versionOf } from '../../protocol/values.js';
import type { Settings } from '../settings.js';
import { isOwnWrite, valueToSend } from './as-sent.js';
import type { Health } from './slots.js';

/** What the backend's answer means for its change. */
export type Verdict =
  /** `copy` is what the backend holds now. */
  | { is: 'acknowledged'; copy: unknown }
  | { is: 'failed'; error: SyncError }
  /** A `put` of a document that the backend never had. It goes again as an `add`. */
  | { is: 'never-created' }
  | { is: 'conflict'; remote: unknown }
  /** The cause of a refusal may be that the change overtook an earlier one, such as its parent. */
  | { is: 'overtook' }
  /** A poll must show more before the answer can count. */
  | { is: 'needs-poll' }
  | { is: 'rejected'; cause: RejectionCause; remote?: unknown };

export interface Exchange {
  change: PendingChange;
  result: PushResult;
  /** An earlier change, of any document, was still pending when this one went out. */
  overtaking: boolean;
  hasPolled: boolean;
}

type Rules = Pick<Settings, 'conflict' | 'updatedAtAttribute'>;

function rejected(
  reason: RejectionCause['reason'],
  details: Details,
  problem?: string,
  remote?: unknown,
): Verdict {
  const { message = 'The backend did not take the change', status, body } = details;
  return {
    is: 'rejected',
    cause: { reason, message: problem ? `${message}: ${problem}` : message, status, body },
    remote,
  };
}

function acknowledged(change: PendingChange, { document }: Acknowledged): Verdict {
  if (change.operation === 'delete')
    return { is: 'acknowledged', copy: isTombstone(document) ? document : DELETED };
  const sent = valueToSend(change);
  return { is: 'acknowledged', copy: isFields(sent) && isFields(document) ? { ...sent, ...document } : sent };
}

/** The backend has no such document, or has its `tombstone`. */
function missing({ change, result }: Exchange, rules: Rules, tombstone?: unknown): Verdict {
  if (change.operation === 'delete') return { is: 'acknowledged', copy: DELETED };
  if (change.operation === 'add') return rejected('refused', result);
  const onceExisted = change.baseIsKnown
    ? isFromBackend(change.base, rules.updatedAtAttribute)
    : (versionOf(change.value) ?? 0) > 1;
  return onceExisted
    ? rejected('deleted', result, 'the document was deleted', tombstone)
    : { is: 'never-created' };
}

function conflicted(exchange: Exchange, result: Conflicted, rules: Rules): Verdict {
  const { change, hasPolled } = exchange;
  const { operation, value, base, pulledCopy } = change;
  // A copy from a poll stands in for an answer that does not show the document.
  const remote = result.document ?? (versionOf(pulledCopy) === versionOf(base) ? undefined : pulledCopy);

  if (remote === undefined) {
    const { version } = result;
    // To overwrite, the version is enough.
    if (version !== undefined && operation !== 'add' && rules.conflict === 'last-write-wins') {
      return { is: 'conflict', remote: { ...((base ?? value) as object), version } };
    }
    return hasPolled ? rejected('conflict', result) : { is: 'needs-poll' };
  }
  if (isTombstone(remote)) return missing(exchange, rules, remote);
  if (isOwnWrite(change, remote, rules.updatedAtAttribute)) return { is: 'acknowledged', copy: remote };
  if (operation === 'add') return rejected('exists', result, 'it met another document with this key', remote);
  return { is: 'conflict', remote };
}

function verdictOn(exchange: Exchange, rules: Rules): Verdict {
  const { change, result } = exchange;
  switch (result.outcome) {
    case 'acknowledged':
      return acknowledged(change, result);
    case 'conflict':
      return conflicted(exchange, result, rules);
    case 'missing':
      return missing(exchange, rules);
    case 'refused':
    case 'unsendable':
      return rejected(result.outcome, result);
    case 'retry':
    case 'unauthorized':
      return { is: 'failed', error: errorOf(result) };
    default:
      return { is: 'failed', error: new TypeError(`The backend's push() gave no known "outcome"`) };
  }
}

/** Whether a verdict may be no more than the backend missing something that an earlier change brings. */
function mayComeFromOvertaking(verdict: Verdict): boolean {
  if (verdict.is !== 'rejected') return verdict.is === 'needs-poll';
  return verdict.remote === undefined && verdict.cause.reason !== 'unsendable';
}

/** Decides what an answer means. Pure. */
export function decide(exchange: Exchange, rules: Rules): Verdict {
  const verdict = verdictOn(exchange, rules);
  return exchange.overtaking && mayComeFromOvertaking(verdict) ? { is: 'overtook' } : verdict;
}

/** What an answer shows of the backend. */
export function healthOf(result: PushResult): Health {
  if (isSetback(result)) return { error: errorOf(result) };
  return result.outcome === 'unsendable' ? {} : { reached: true };
}
