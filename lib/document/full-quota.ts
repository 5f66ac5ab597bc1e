// With the quota full, a change can leave the outbox but nothing can be written. Rows stay as they are, and rewritten
// changes last only as long as their leader. What stays stored must be safe to go on from after a crash.
import { valueToSend, type PendingChange } from './change.js';
import type { DocumentEvent, DocumentState, Rules, Transition } from './state.js';

/** The next leader counts on from the stored revision, and would use an idempotency key again for another request. */
function numberedByClock(change: PendingChange, before: DocumentState, now: number): PendingChange {
  const isAsItWas = before.changes.some(
    ({ id, revision }) => id === change.id && revision === change.revision,
  );
  return isAsItWas ? change : { ...change, revision: Math.max(change.revision, Math.floor(now)) };
}

/** Whether the oldest change may leave, although the next edit will start from what the app wrote and not from its result. */
function mayLeave({ row, changes }: DocumentState, event: DocumentEvent, rules: Rules): boolean {
  const [oldest, queued] = changes;
  if (event.is !== 'done') return false;
  if (oldest.operation === 'delete' || oldest.hasLostRow) return true;
  return !rules.versions.passesFor(queued ? queued.base : row, valueToSend(oldest), rules.stampField);
}

/** As much of a transition as needs no space, or `undefined` if it has to wait for that. */
export function withoutSpace(
  before: DocumentState,
  event: DocumentEvent,
  transition: Transition,
  rules: Rules,
): Transition | undefined {
  const changes = transition.state.changes.map((change) => numberedByClock(change, before, rules.now));
  const state = { ...transition.state, changes };
  // An edit from elsewhere must be in the history before it is merged in, or an open form would undo it.
  const needsHistory = state.history !== before.history && rules.policy !== 'last-write-wins';
  if (changes.length >= before.changes.length) return needsHistory ? undefined : { ...transition, state };
  if (!mayLeave(before, event, rules)) return undefined;
  // A held copy may be all that will bring the row up to date.
  return { state: { ...state, row: before.row, held: before.held, shown: before.shown } };
}
