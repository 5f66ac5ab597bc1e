import type { Change } from '../protocol/change.js';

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

/** A change in the outbox, with what sync knows of it. Sync works only on the oldest change of a document. */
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
  /** How often sync rewrote the change. Part of its idempotency key. */
  revision: number;
  /** It may have reached the backend. This is only noted where something depends on it. */
  maybeSent: boolean;
  /** An upgrade has given its store another key path, so its key names no row. */
  hasLostRow: boolean;
  /** Sync split it off the create before it, to set a reference that could not go with that. */
  completesCreate?: boolean;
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

/** A change as IndexedDB holds it. Tabs of earlier releases read these records too. */
export interface ChangeRecord extends Change {
  remote?: unknown;
  rival?: unknown;
  resolved?: boolean;
  exact?: boolean;
  revision?: number;
  sent?: boolean;
  lostRow?: boolean;
  completes?: boolean;
}

export interface NumberedRecord {
  id: number;
  record: ChangeRecord;
}

function stageOf({ rival, exact, resolved }: ChangeRecord): Stage {
  if (rival !== undefined) return { is: 'in-conflict', remote: rival };
  if (exact) return { is: 'overridden' };
  return resolved ? { is: 'resolved' } : READY;
}

export const fromRecord = (id: IDBValidKey, record: ChangeRecord): PendingChange => ({
  id: id as number,
  operation: record.operation,
  storeName: record.storeName,
  key: record.key,
  value: record.value,
  base: record.base,
  baseIsKnown: 'base' in record,
  stage: stageOf(record),
  pulledCopy: record.remote,
  revision: record.revision ?? 0,
  maybeSent: record.sent ?? false,
  hasLostRow: record.lostRow ?? false,
  completesCreate: record.completes,
});

export function toRecord(change: PendingChange): ChangeRecord {
  const { operation, storeName, key, value, stage, revision } = change;
  const record: ChangeRecord = { operation, storeName, key, value, revision };
  if (change.baseIsKnown || change.base !== undefined) record.base = change.base;
  if (change.pulledCopy !== undefined) record.remote = change.pulledCopy;
  if (change.maybeSent) record.sent = true;
  if (change.hasLostRow) record.lostRow = true;
  if (change.completesCreate) record.completes = true;
  if (stage.is === 'in-conflict') record.rival = stage.remote;
  if (stage.is === 'resolved') record.resolved = true;
  if (stage.is === 'overridden') record.exact = true;
  return record;
}
