// What becomes of a document when its oldest change is acknowledged, rejected, or has to go again.
import type { RejectedChange, RejectionCause } from '../protocol/change.js';
import { isTombstone, stampOf } from '../protocol/documents.js';
import { isEqual, isFields, omit } from '../protocol/values.js';
import { rowFor } from './arrivals.js';
import { knownCopyOf, newestCopyOf, revised, type PendingChange } from './change.js';
import { withBaseOfForm, withForeignChange, withOwnChange } from './forms.js';
import { withIdOfCopy, withoutFoundId } from './identity.js';
import { neverCreated, withoutOpenCreate } from './ids.js';
import { afterAcknowledged, afterRejected } from './queue.js';
import { shownAfter, withReply } from './replies.js';
import type { Answer, DocumentState, Rejection, Rules, Transition } from './state.js';

type Acknowledgement = Extract<Answer, { is: 'done' }> & { change: PendingChange };

/** The copy that the live feed brought for a pending change, if it is newer than the one in an answer. */
export function newerFromFeed({ pulledCopy }: PendingChange, answered: unknown, rules: Rules): unknown {
  const isNewer = rules.hasFeed && stampOf(answered) && stampOf(pulledCopy) > stampOf(answered);
  return isNewer ? pulledCopy : undefined;
}

/** The held copy, unless the acknowledgement outdates it. */
function stillHeld({ held }: DocumentState, { change, wasUnsent }: Acknowledgement, rules: Rules): unknown {
  // Held before the request went out, so older than its result.
  const isOlder = !wasUnsent && !rules.answersMayBeOld && isEqual(held, change.pulledCopy);
  return isOlder ? undefined : rules.versions.toHold(held);
}

/** The backend's copy becomes the base of the document's next change, or else the row. */
export function acknowledge(before: DocumentState, event: Acknowledgement, rules: Rules): Transition {
  const { change } = event;
  const [stored, queued, ...later] = before.changes;
  const identified = withIdOfCopy(before, change, event.copy, rules.now);
  const replied = withReply(withOwnChange(identified, change, event.copy, rules), change, event.copy, rules);
  const { copy } = replied;
  const newer = newerFromFeed(stored, copy, rules);

  const held = stillHeld(identified, event, rules);
  // Without a row, nothing else would tell the feed's late echo of an earlier write from a new one.
  const keepsTombstone = rules.hasFeed && isTombstone(copy) && stampOf(copy) > stampOf(identified.held);
  const shown = event.wasUnsent ? before.shown : shownAfter(before, event, rules);
  const state = { ...replied.state, changes: [], held: keepsTombstone ? copy : held, shown };

  if (queued) {
    const successor = afterAcknowledged(state, change, queued, copy, rules);
    return { state: { ...state, changes: [{ ...successor, pulledCopy: newer }, ...later] } };
  }
  const needsPoll = held !== undefined;
  // A change that was never rewritten has the row's own value.
  const isRowAlready =
    change.revision === 0 && (change.operation === 'delete' || isEqual(copy, change.value));
  if (change.hasLostRow || (isRowAlready && !newer)) return { state, needsPoll };
  return {
    state: { ...withForeignChange(state, copy, newer, rules), row: rowFor(newer ?? copy) },
    needsPoll,
  };
}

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

/** The entry for the rejected list, whose base lets a retry bring only what the user changed. */
function listed(change: PendingChange, cause: RejectionCause, copy: unknown): RejectedChange[] {
  const { id, operation, storeName, key, value, upgrade } = change;
  if (upgrade?.edited.length === 0) return [];
  const base = upgrade && isFields(value) ? omit(value, ...upgrade.edited) : change.base;
  const hasCopy = copy !== undefined && !isTombstone(copy) && cause.reason !== 'deleted';
  return [{ id, operation, storeName, key, value, base, cause, ...(hasCopy ? { remote: copy } : {}) }];
}

/** The row returns to the newest known copy, unless a later change takes over. */
export function reject(before: DocumentState, rejection: Rejection, rules: Rules): Transition {
  const { cause, remote, isKeyUnsafe } = rejection;
  const [change, ...queued] = before.changes;
  const pulledCopy = remote ? (newerFromFeed(change, remote, rules) ?? remote) : change.pulledCopy;
  const copy = newestCopyOf({ ...change, pulledCopy });

  const fallen = [change];
  while (queued.length && fallsWith(change, queued[0], rejection)) fallen.push(queued.shift()!);
  const rejected =
    cause && fallen.flatMap((each) => listed(withBaseOfForm(before, each, copy, rules), cause, copy));

  let state: DocumentState = { ...before, changes: [] };
  if (change.operation === 'add')
    state.id = neverCreated(state.id, cause?.message ?? 'it was discarded', rules.now);
  const isCopyKnown = pulledCopy !== undefined || change.baseIsKnown || change.operation === 'add';
  if (queued.length) {
    state.changes = queued.with(0, { ...afterRejected(state, change, queued[0], copy, rules), pulledCopy });
  } else if (isCopyKnown && !change.hasLostRow) {
    const { history, saves, shown } = withForeignChange(before, knownCopyOf(change), pulledCopy, rules);
    state = { ...state, history, saves, shown, row: rowFor(copy) };
  }
  // A form that is still open would otherwise send the key once more.
  if (isKeyUnsafe) state.history = [{ is: 'delete', at: rules.now }];
  // For the tombstone, or for a copy that was held.
  return { state, rejected, needsPoll: cause?.reason === 'deleted' || change.pulledCopy !== undefined };
}

export function revise(state: DocumentState, fields: Partial<PendingChange> = {}): DocumentState {
  // A create that is rewritten has made nothing so far, so no document may be taken for its result.
  const id = state.id?.create?.foundId === undefined ? withoutOpenCreate(state.id) : state.id;
  return { ...state, id, changes: state.changes.with(0, revised(state.changes[0], fields)) };
}

/** Nothing on the backend is the result of the oldest change, so nothing there may be taken for it. */
export function leaveUnapplied(before: DocumentState): DocumentState {
  const state = withoutFoundId(before);
  return { ...state, id: withoutOpenCreate(state.id) };
}
