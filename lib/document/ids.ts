// Which id a document has, where the backend assigns them. It keeps for good the key under which this device stored it.
import { fromWireKey } from '../protocol/keys.js';
import { isFields } from '../protocol/values.js';
import type { Fields } from '../protocol/wire.js';
import { knownCopyOf, type PendingChange } from './change.js';

/** What is known of a key that is not its document's id. Earlier releases did not note the time `at`. */
export type KeyEntry =
  | { is: 'mapped'; id: IDBValidKey }
  /** The backend may give that id to another document. */
  | { is: 'deleted'; id: IDBValidKey; at?: number }
  | { is: 'never-created'; why: string; at?: number };

/** A create that has gone out and has no answer yet. */
export interface OpenCreate {
  key: IDBValidKey;
  /** What its result is found by: all that was sent, or only its marker. */
  fields: Fields;
  /** The id of a pulled document that is taken for its result. */
  foundId?: IDBValidKey;
  /** One poll has looked for its result in vain. */
  wasMissedOnce?: boolean;
  /** The backend acknowledged it without an id, so it must not go out again. */
  wasTaken?: boolean;
}

/** A pulled document's key is its id, so it has neither. */
export interface IdState {
  entry?: KeyEntry;
  create?: OpenCreate;
}

export const remoteIdOf = (document: unknown): IDBValidKey | undefined =>
  isFields(document) ? fromWireKey(document.remoteId) : undefined;

/** The id of the document that a document's oldest change is about, or `undefined` if the backend has none yet. */
export function idOfChange(change: PendingChange, entry: KeyEntry | undefined): IDBValidKey | undefined {
  if (change.operation === 'add') return undefined;
  if (entry) return entry.is === 'mapped' ? entry.id : undefined;
  return remoteIdOf(knownCopyOf(change));
}

/** For a document that is gone from the backend. */
export const released = (state: IdState | undefined, at: number): IdState | undefined =>
  state?.entry?.is === 'mapped' ? { ...state, entry: { is: 'deleted', id: state.entry.id, at } } : state;

export const withoutOpenCreate = (state: IdState | undefined): IdState | undefined =>
  state && { entry: state.entry };

/** For a document that will not be created, so that what refers to it is rejected too. */
export const neverCreated = (state: IdState | undefined, why: string, at: number): IdState | undefined =>
  state && { entry: { is: 'never-created', why, at } };

const ENTRIES_KEPT_FOR = 30 * 24 * 3_600_000;

/** An entry as it is kept at this time. That of a document which is not there is dropped when it is old. */
export function agedEntry(entry: KeyEntry, now: number): KeyEntry | undefined {
  if (entry.is === 'mapped') return entry;
  if (entry.at === undefined) return { ...entry, at: now };
  return now - entry.at > ENTRIES_KEPT_FOR ? undefined : entry;
}
