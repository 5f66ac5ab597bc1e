// A document's pending changes: replaying one on another copy, and joining several.
import { isTombstone, withVersion } from '../protocol/documents.js';
import { mergeDeeply } from '../protocol/deep-merge.js';
import type { Merge } from '../protocol/merge.js';
import { isFields } from '../protocol/values.js';
import { knownCopyOf, READY, revised, type PendingChange } from './change.js';
import { earlierReadingOf, hasMissedEdit, withBaseOfForm } from './forms.js';
import { neverCreated } from './ids.js';
import type { DocumentState, Rules } from './state.js';
import { valueOfUpgrade } from './upgrades.js';

/** The change as it would be had it started from `copy`: that, with what the change altered. */
export function replay(change: PendingChange, copy: unknown, merge: Merge): PendingChange {
  const merged = merge(change.base, valueOfUpgrade(change, copy), copy);
  // It keeps the version that it gave the row. The one that is sent follows from its base.
  const value = isFields(change.value) ? withVersion(merged, change.value.version) : merged;
  return revised(change, { base: copy, baseIsKnown: true, value, stage: READY });
}

/**
 * The value of a change that takes the place of the one before it. It takes the version too: a version that skips
 * one could fit the document later, and a request that arrived late would then overwrite newer writes.
 */
function valueInPlaceOf(previous: PendingChange, change: PendingChange, merge: Merge): unknown {
  const { value } = replay(change, previous.value, merge);
  return isFields(previous.value) ? withVersion(value, previous.value.version) : value;
}

/** A queued change, in conflict with the backend's `copy` if it has missed something on the way. */
function checked(state: DocumentState, change: PendingChange, copy: unknown, rules: Rules): PendingChange {
  const mustYield = change.operation === 'delete' && rules.deletesYield && !isTombstone(copy);
  if (mustYield && copy !== undefined && hasMissedEdit(state, change, rules))
    return revised(change, { stage: { is: 'in-conflict', remote: copy } });
  return withBaseOfForm(state, change, copy, rules);
}

const hasNewConflict = (change: PendingChange, queued: PendingChange): boolean =>
  change !== queued && change.stage.is === 'in-conflict';

/** The next change, rewritten to start from the backend's `copy` of the acknowledged one. */
export function afterAcknowledged(
  state: DocumentState,
  previous: PendingChange,
  queued: PendingChange,
  copy: unknown,
  rules: Rules,
): PendingChange {
  const change = checked(state, queued, copy, rules);
  if (hasNewConflict(change, queued)) return change;
  if (isTombstone(copy)) {
    const operation = change.operation === 'delete' ? 'delete' : 'add';
    return revised(change, { operation, base: undefined, baseIsKnown: true });
  }
  // Only the app's function knows how to carry its result over to the next edit.
  if (previous.stage.is === 'resolved' && change.operation === 'put' && !change.upgrade)
    return revised(change, { stage: { is: 'in-conflict', remote: copy } });
  return { ...replay(change, copy, rules.merge), stage: change.stage };
}

/** The next change, rewritten to start where the rejected one did. It holds what that did, and may have mended it. */
export function afterRejected(
  state: DocumentState,
  previous: PendingChange,
  queued: PendingChange,
  copy: unknown,
  rules: Rules,
): PendingChange {
  const change = checked(state, queued, copy, rules);
  if (hasNewConflict(change, queued)) return change;
  const isEdit = change.operation === 'put';
  const { base, baseIsKnown } = previous.baseIsKnown ? previous : change;
  return revised(change, {
    operation: previous.operation === 'add' && isEdit ? 'add' : change.operation,
    value: valueInPlaceOf(previous, change, rules.merge),
    base,
    baseIsKnown,
    stage: previous.stage.is === 'in-conflict' && isEdit ? previous.stage : READY,
    upgrade: undefined,
  });
}

/** Gives a change from an outdated form its base, or its conflict, before it goes out. */
export function beginTurn(state: DocumentState, rules: Rules): DocumentState {
  const [oldest, ...later] = state.changes;
  const change = oldest && withBaseOfForm(state, oldest, oldest.base, rules);
  if (change === oldest) return state;
  const ready = hasNewConflict(change, oldest) ? change : replay(change, oldest.base, rules.merge);
  return { ...state, changes: [ready, ...later] };
}

/** Whether a queued change is sure to need no other base. What a pending change has done is not among the saves yet. */
function hasMissedNothing(state: DocumentState, change: PendingChange, rules: Rules): boolean {
  const followsAnotherWriter = state.changes.some(
    ({ id, writer }) => id < change.id && writer !== change.writer,
  );
  if (followsAnotherWriter && earlierReadingOf(change, rules)) return false;
  return checked(state, change, change.base, rules) === change;
}

/** Whether a change can become a part of the one before it, with nothing left to ask of it alone. */
function mayJoin(
  state: DocumentState,
  previous: PendingChange,
  change: PendingChange,
  rules: Rules,
): boolean {
  const standsAlone = change.upgrade || previous.upgrade || change.completesCreate;
  if (rules.isQuotaFull || standsAlone || change.stage.is === 'in-conflict') return false;
  // Each connection's saves stay apart, for the forms of the others.
  const isSameWriter = change.operation === 'delete' || change.writer === previous.writer;
  // Such a form may have been read between the two, which only their own saves can tell.
  const isFollowedByForm = state.changes.some(
    (later) => later.id > change.id && later.writer !== change.writer && earlierReadingOf(later, rules),
  );
  return isSameWriter && !isFollowedByForm && hasMissedNothing(state, change, rules);
}

/**
 * Joins the edits that are queued behind the oldest, so that the app is asked once about their conflict. They take
 * the place of the newest, since that may refer to what was written in between.
 */
export function joinEdits(state: DocumentState, rules: Rules): DocumentState {
  let [joined, ...later] = state.changes;
  while (later[0]?.operation === 'put' && mayJoin(state, joined, later[0], rules)) {
    joined = revised(joined, { id: later[0].id, value: valueInPlaceOf(joined, later[0], mergeDeeply) });
    later = later.slice(1);
  }
  return { ...state, changes: [joined, ...later] };
}

function mayCoalesce(
  state: DocumentState,
  first: PendingChange,
  second: PendingChange,
  rules: Rules,
): boolean {
  const isOpen = first.operation !== 'delete' && ['ready', 'in-conflict'].includes(first.stage.is);
  const isPlain = isOpen && hasMissedNothing(state, first, rules);
  return isPlain && second.operation !== 'add' && mayJoin(state, first, second, rules);
}

/** One change for two, or none if an `add` and a `delete` cancel out. */
function coalesced(first: PendingChange, second: PendingChange, merge: Merge): PendingChange[] {
  if (second.operation === 'put') return [revised(first, { value: valueInPlaceOf(first, second, merge) })];
  if (first.operation === 'add') return [];
  const { operation, writer } = second;
  return [revised(first, { operation, writer, value: undefined, base: knownCopyOf(first), stage: READY })];
}

/** Merges the changes with the ids `from` to `to` into as few as it can. */
export function coalesce(state: DocumentState, from: number, to: number, rules: Rules): DocumentState {
  const changes: PendingChange[] = [];
  for (const change of state.changes) {
    const previous = changes.at(-1);
    const isInRange = previous !== undefined && previous.id >= from && change.id <= to;
    if (isInRange && mayCoalesce(state, previous, change, rules))
      changes.splice(-1, 1, ...coalesced(previous, change, rules.merge));
    else changes.push(change);
  }
  const hasCancelledAll = changes.length === 0 && state.changes.length > 0;
  return {
    ...state,
    changes,
    id: hasCancelledAll ? neverCreated(state.id, 'it was deleted', rules.now) : state.id,
  };
}
