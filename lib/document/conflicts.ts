// What each policy makes of a change that has met a newer copy, `remote`.
import { conflictCause, type RejectionCause } from '../protocol/change.js';
import { isTombstone } from '../protocol/documents.js';
import { newerFromFeed, reject } from './answers.js';
import { knownCopyOf, READY, revised, type PendingChange } from './change.js';
import { withForeignChange } from './forms.js';
import { joinEdits, replay } from './queue.js';
import { meetsOwnWrite } from './replies.js';
import type { DocumentState, Rules, Transition } from './state.js';

const GIVES_WAY = /* @__PURE__ */ conflictCause('conflict', "The backend's newer copy won");
const NO_BASE = /* @__PURE__ */ conflictCause(
  'no-base',
  'Cannot merge: the copy that the edit started from is unknown',
);
const WAS_DELETED: RejectionCause = { reason: 'deleted', message: 'The document was deleted elsewhere' };

/** The change on top of `remote`, or why it is rejected. */
function byPolicy(change: PendingChange, remote: unknown, rules: Rules): PendingChange | RejectionCause {
  const { policy, merge, deletesYield, sendsPatches } = rules;
  const overwriting = revised(change, { base: remote, baseIsKnown: true, stage: READY });
  if (change.operation === 'delete') return deletesYield ? GIVES_WAY : overwriting;
  if (change.upgrade) return replay(change, remote, merge);
  if (policy === 'server-wins') return GIVES_WAY;
  const hasBase = change.base !== undefined;
  // Where an edit sends only what it changed, that is all that it overwrites.
  if (policy === 'last-write-wins')
    return sendsPatches && hasBase ? replay(change, remote, merge) : overwriting;
  return hasBase ? replay(change, remote, merge) : NO_BASE;
}

function settle(
  state: DocumentState,
  outcome: PendingChange | RejectionCause,
  remote: unknown,
  rules: Rules,
): Transition {
  if ('reason' in outcome) return reject(state, { is: 'rejected', cause: outcome, remote }, rules);
  const change = { ...outcome, pulledCopy: newerFromFeed(outcome, remote, rules), maybeSent: false };
  return { state: { ...state, changes: state.changes.with(0, change) } };
}

/** Applies the policy. If that is the app's function, the change stays `in-conflict` until it is resolved. */
export function meetConflict(before: DocumentState, remote: unknown, rules: Rules): Transition {
  if (isTombstone(remote)) return settle(before, WAS_DELETED, remote, rules);
  const [change] = before.changes;
  const state = withForeignChange(before, knownCopyOf(change), remote, rules);
  if (meetsOwnWrite(before, remote, rules)) {
    const rebased =
      change.operation === 'delete' ? revised(change, { base: remote }) : replay(change, remote, rules.merge);
    return settle(state, rebased, remote, rules);
  }
  if (rules.policy !== 'app' || change.operation !== 'put' || change.upgrade)
    return { ...settle(state, byPolicy(change, remote, rules), remote, rules), hadConflict: true };

  const changes = state.changes.with(0, { ...change, stage: { is: 'in-conflict', remote } });
  const joined = joinEdits({ ...state, changes }, rules);
  // Edits that were joined have their conflict when the turn of the newest has come.
  return { state: joined, hadConflict: joined.changes[0].id === change.id };
}

/** Takes the `value` that the app's function gave. */
export function resolve(state: DocumentState, remote: unknown, value: unknown, rules: Rules): Transition {
  const resolved = revised(state.changes[0], {
    value,
    base: remote,
    baseIsKnown: true,
    stage: { is: 'resolved' },
  });
  return settle(state, value === undefined ? GIVES_WAY : resolved, remote, rules);
}
