// What becomes of a copy that comes unasked: in a page, from a lookup, or on the live feed.
import { DELETED, isTombstone, stampOf } from '../protocol/documents.js';
import { applyPatch } from '../protocol/patch.js';
import { isEqual } from '../protocol/values.js';
import type { Fields } from '../protocol/wire.js';
import { knownCopyOf, newestCopyOf } from './change.js';
import { withForeignChange } from './forms.js';
import { released } from './ids.js';
import type { Announcement, DocumentState, Rules, Transition } from './state.js';

/** The row for a copy. A tombstone leaves none. */
export const rowFor = (copy: unknown): unknown => (isTombstone(copy) ? undefined : copy);

/** Pending edits stay in the row, and meet the copy when they are pushed. Without any, the copy is the row. */
export function withCopy(state: DocumentState, copy: unknown, rules: Rules): DocumentState {
  const [oldest, ...later] = state.changes;
  if (oldest) {
    if (isEqual(oldest.pulledCopy, copy)) return state;
    return { ...state, changes: [{ ...oldest, pulledCopy: copy }, ...later] };
  }
  const id = isTombstone(copy) ? released(state.id, rules.now) : state.id;
  return { ...withForeignChange(state, state.row, copy, rules), row: rowFor(copy), id };
}

export function arrive(
  state: DocumentState,
  listed: unknown,
  isOvertaken: boolean,
  rules: Rules,
): Transition {
  const { versions } = rules;
  const [oldest] = state.changes;
  const copy = versions.numbered(listed, oldest ? knownCopyOf(oldest) : state.row);
  // The cursor has passed a copy that is not the row yet. That of a create shows that a lost request took effect.
  const mustWait = oldest !== undefined || isOvertaken;
  const worthHolding = oldest?.operation === 'add' ? copy : versions.toHold(copy);
  const toHold = mustWait ? worthHolding : undefined;
  const held = isEqual(toHold, state.held) ? state.held : toHold;
  if (isOvertaken) return { state: { ...state, held }, needsPoll: !oldest };
  return { state: { ...withCopy(state, copy, rules), held } };
}

/** A document that is being written is left to the next pass. */
export function miss(state: DocumentState, isGone: boolean, rules: Rules): DocumentState {
  const missed = { ...state, held: isTombstone(state.held) ? state.held : undefined };
  return isGone && state.changes.length === 0 ? withCopy(missed, DELETED, rules) : missed;
}

/** The backend's JSON after a transaction, given the `current` copy and how far pages and answers have told. */
function afterTransaction(
  current: unknown,
  toldUpTo: string,
  { operation, patch, updatedAt, previousUpdatedAt }: Announcement['transaction'],
): Fields | 'old' | 'gap' {
  const stamp = stampOf(current);
  // A write that moves a document out of this device's view comes back as a delete with the same stamp.
  const isOwnMove = operation === 'delete' && updatedAt === stamp && !isTombstone(current);
  if (updatedAt <= stamp && !isOwnMove) return 'old';
  if (operation === 'delete') return current === undefined ? 'old' : { ...DELETED, updatedAt };
  if (patch && operation === 'put' && stamp === previousUpdatedAt)
    return applyPatch(current as Fields, patch);
  if (updatedAt <= toldUpTo) return 'old';
  return patch && operation === 'add' ? applyPatch({}, patch) : 'gap';
}

export function announce(state: DocumentState, event: Announcement, rules: Rules): Transition {
  const { row, changes, held } = state;
  const deletedAt = isTombstone(held) ? stampOf(held) : '';
  const toldUpTo = deletedAt > event.cursorStamp ? deletedAt : event.cursorStamp;
  const json = afterTransaction(changes.length ? newestCopyOf(changes[0]) : row, toldUpTo, event.transaction);
  if (json === 'old') return { state };
  if (json === 'gap') return { state, feed: 'gap' };
  return { state: withCopy(state, event.decode(json), rules), feed: 'applied' };
}
