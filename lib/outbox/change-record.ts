import { READY, type PendingChange, type Stage } from '../document/change.js';
import type { Change } from '../protocol/change.js';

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
  writer?: number;
  upgrade?: PendingChange['upgrade'];
  reshaped?: PendingChange['reshaped'];
}

/** One record for many changes of a bulk write. */
export interface Pack {
  number: number;
  /** `null` where the change has left the outbox. */
  slots: (ChangeRecord | null)[];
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
  writer: record.writer,
  upgrade: record.upgrade,
  reshaped: record.reshaped,
});

export function toRecord(change: PendingChange): ChangeRecord {
  const { operation, storeName, key, value, stage, revision } = change;
  const record: ChangeRecord = { operation, storeName, key, value, revision };
  if (change.baseIsKnown || change.base !== undefined) record.base = change.base;
  if (change.pulledCopy !== undefined) record.remote = change.pulledCopy;
  if (change.maybeSent) record.sent = true;
  if (change.hasLostRow) record.lostRow = true;
  if (change.completesCreate) record.completes = true;
  if (change.writer !== undefined) record.writer = change.writer;
  if (change.upgrade) record.upgrade = change.upgrade;
  if (change.reshaped) record.reshaped = change.reshaped;
  if (stage.is === 'in-conflict') record.rival = stage.remote;
  if (stage.is === 'resolved') record.resolved = true;
  if (stage.is === 'overridden') record.exact = true;
  return record;
}
