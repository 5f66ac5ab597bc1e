// The one function that decides what becomes of a document.
import { acknowledge, leaveUnapplied, reject, revise } from './answers.js';
import { announce, arrive, miss } from './arrivals.js';
import { meetConflict, resolve } from './conflicts.js';
import { findId, loseId, moveReference } from './identity.js';
import { beginTurn, coalesce } from './queue.js';
import type { Answer, DocumentEvent, DocumentState, Rules, Transition } from './state.js';
import type { PendingChange } from './change.js';

function answer(state: DocumentState, event: Answer & { change: PendingChange }, rules: Rules): Transition {
  // The change has left the outbox, or has been moved, since its attempt read it.
  if (state.changes[0]?.id !== event.change.id) return { state };
  switch (event.is) {
    case 'done':
      return acknowledge(state, event, rules);
    case 'rejected':
      return reject(state, event, rules);
    case 'conflict':
      return meetConflict(state, event.remote, rules);
    case 'resolved':
      return resolve(state, event.remote, event.value, rules);
    case 'revised':
      return { state: revise(state, event.fields) };
    case 'not-applied':
      return { state: leaveUnapplied(state) };
  }
}

/** What an event makes of a document. It changes none of its arguments, and keeps what stays as the same object. */
export function next(state: DocumentState, event: DocumentEvent, rules: Rules): Transition {
  switch (event.is) {
    case 'arrived':
      return arrive(state, event.copy, event.isOvertaken, rules);
    case 'announced':
      return announce(state, event, rules);
    case 'unlisted':
      return { state: miss(state, event.isGone, rules) };
    case 'turn':
      return { state: beginTurn(state, rules) };
    case 'coalesced':
      return { state: coalesce(state, event.from, event.to, rules) };
    case 'id-found':
      return { state: findId(state, event.id) };
    case 'id-taken':
      return { state: loseId(state, event.id, rules) };
    case 'reference-moved':
      return { state: moveReference(state, event.move, rules) };
    default:
      return answer(state, event, rules);
  }
}

const OF_THE_WHOLE_QUEUE = ['rejected', 'conflict', 'resolved', 'coalesced', 'reference-moved'];

/** How many of a document's oldest changes an event can concern. A long queue is not read for each of its changes. */
export const changesNeededBy = (event: DocumentEvent): number =>
  OF_THE_WHOLE_QUEUE.includes(event.is) ? Infinity : 2;

/** What stands in for a transition whose row a unique index has refused. The row in its way may be about to change too. */
export const withRowHeld = (before: DocumentState, transition: Transition): Transition => ({
  ...transition,
  state: { ...transition.state, row: before.row, held: transition.state.row },
  needsPoll: before.held === undefined || transition.needsPoll,
});
