// What becomes of a document when it gains or loses an id, and when one that it refers to gets another key.
import { DELETED } from '../protocol/documents.js';
import { isEqual } from '../protocol/values.js';
import { withCopy } from './arrivals.js';
import { revised, type PendingChange } from './change.js';
import { idOfChange, neverCreated, released, remoteIdOf } from './ids.js';
import type { DocumentState, Rules } from './state.js';

/** The ids after the backend has taken a change. `copy` is its document now. */
export function withIdOfCopy(
  state: DocumentState,
  { operation, key }: PendingChange,
  copy: unknown,
  now: number,
): DocumentState {
  if (!state.id || operation === 'put') return state;
  if (operation === 'delete') return { ...state, id: released(state.id, now) };
  const id = remoteIdOf(copy);
  if (id === undefined)
    return { ...state, id: neverCreated(state.id, 'the backend did not tell its id', now) };
  // A document that was mistaken for this one is another device's after all.
  const held = isEqual(state.id.create?.foundId ?? id, id) ? state.held : undefined;
  return { ...state, held, id: { entry: isEqual(key, id) ? undefined : { is: 'mapped', id } } };
}

export function findId(state: DocumentState, id: IDBValidKey): DocumentState {
  const create = state.id?.create;
  return create
    ? { ...state, id: { entry: { is: 'mapped', id }, create: { ...create, foundId: id } } }
    : state;
}

/** Lets go of the document that was taken for the result of an open create. */
export function withoutFoundId(state: DocumentState): DocumentState {
  const [oldest, ...later] = state.changes;
  const create = state.id?.create;
  if (!oldest || create?.foundId === undefined) return state;
  const changes = [{ ...oldest, pulledCopy: undefined }, ...later];
  return { ...state, changes, held: undefined, id: { create: { ...create, foundId: undefined } } };
}

/** Takes an id from a document that has it wrongly: one mistaken for a lost create, a twin, or one deleted since. */
export function loseId(state: DocumentState, id: IDBValidKey, rules: Rules): DocumentState {
  const { entry, create } = state.id ?? {};
  const [oldest] = state.changes;
  const unmappedId = oldest ? idOfChange(oldest, entry) : remoteIdOf(state.row);
  if (!isEqual(entry?.is === 'mapped' ? entry.id : unmappedId, id)) return state;
  if (oldest && create?.foundId !== undefined) return withoutFoundId(state);

  const deleted = { ...withCopy(state, DELETED, rules), held: undefined };
  return oldest ? { ...deleted, id: { create, entry: { is: 'deleted', id, at: rules.now } } } : deleted;
}

/** `move` gives a document with the new key in its references. It must let `undefined` pass. */
export function moveReference(
  state: DocumentState,
  move: (document: unknown) => unknown,
  rules: Rules,
): DocumentState {
  const { row, changes } = state;
  // As a new copy, so that a form which holds the old key does not bring it back.
  if (changes.length === 0) return withCopy(state, rules.versions.numbered(move(row), row), rules);

  const moved = (change: PendingChange): PendingChange => {
    const { value, base, pulledCopy, stage } = change;
    return revised(change, {
      value: move(value),
      base: move(base),
      pulledCopy: move(pulledCopy),
      stage: stage.is === 'in-conflict' ? { ...stage, remote: move(stage.remote) } : stage,
    });
  };
  return { ...state, row: move(row), changes: changes.map(moved) };
}
