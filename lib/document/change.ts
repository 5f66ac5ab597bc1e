import type { Change } from '../protocol/change.js';
import { withVersion } from '../protocol/documents.js';
import { versionOf } from '../protocol/values.js';
import type { Patch } from '../protocol/wire.js';

/** How far a change has come with its conflicts. */
export type Stage =
  /** It goes out with the version that follows its base. */
  | { is: 'ready' }
  /** The conflict policy must settle it with the backend's copy before it goes out. */
  | { is: 'in-conflict'; remote: unknown }
  /** Its value is the result of the app's conflict function. */
  | { is: 'resolved' }
  /** Its value came from `overrideRemoteChange`, and goes out with its own `version`. */
  | { is: 'overridden' }
  /** It goes out with version 1, to find out whether the backend has its document. This stage is never stored. */
  | { is: 'existence-check' };

export const READY: Stage = { is: 'ready' };

/** A change in the outbox, with what sync knows of it. Only the oldest change of a document is ever sent. */
export interface PendingChange extends Change {
  /** Rises with time, and is never used twice. */
  id: number;
  value: unknown;
  /** The document that the change starts from, or `undefined` if there was none or it is not known. */
  base: unknown;
  /** False for a change that synceddb recorded. */
  baseIsKnown: boolean;
  stage: Stage;
  /** The backend's copy (or tombstone) that arrived while the change was pending. */
  pulledCopy: unknown;
  /** Starts at 0, and rises whenever sync rewrites the change. Part of its idempotency key. */
  revision: number;
  /** The backend may have applied it, by a request whose answer did not arrive. */
  maybeSent: boolean;
  /** An upgrade has given its store another key path, so its key names no row. */
  hasLostRow: boolean;
  /** The connection through which the app made this edit or delete. Earlier releases did not note it. */
  writer?: number;
  /** Sync split it off the create before it, to set a reference that could not go with that. */
  completesCreate?: boolean;
  /** It is no edit, but what an upgrade did to the row. Only these of its fields hold what a user wrote. */
  upgrade?: { edited: string[] };
  /** It is older than an upgrade, which has added and removed these fields of its row. */
  reshaped?: Patch;
}

/** The change with these fields, counted as one more revision. */
export const revised = (change: PendingChange, fields: Partial<PendingChange>): PendingChange => ({
  ...change,
  ...fields,
  revision: change.revision + 1,
});

/** The backend's copy that a change has been measured against. */
export const knownCopyOf = ({ stage, base }: PendingChange): unknown =>
  stage.is === 'in-conflict' ? stage.remote : base;

/** The backend's newest copy of a change's document that this device knows of. */
export const newestCopyOf = (change: PendingChange): unknown => change.pulledCopy ?? knownCopyOf(change);

/** The change's value, with the version that follows the last one the backend is known to have. */
export function valueToSend({ operation, value, base, stage }: PendingChange): unknown {
  const last = operation === 'add' || stage.is === 'existence-check' ? 0 : versionOf(base);
  return stage.is === 'overridden' || last === undefined ? value : withVersion(value, last + 1);
}

/** Whether a change replaces its document whatever that held: a create, a delete, or an object without `version`. */
export const startsAfresh = ({ operation, value, revision }: PendingChange): boolean =>
  operation !== 'put' || (revision === 0 && versionOf(value) === 1);
