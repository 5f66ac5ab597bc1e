import type { IDBPDatabase, IDBPObjectStore, IDBPTransaction } from 'idb';
import type { Change } from '../protocol/change.js';
import { BOOKKEEPING, CHANGES, INTERNAL_STORES } from './layout.js';
import type { UnsavedView } from './unsaved.js';

export type WriteTransaction = IDBPTransaction<unknown, string[], 'readwrite'>;
export type WritableStore = IDBPObjectStore<unknown, string[], string, 'readwrite'>;
/** A store or an index. */
export type RecordSource = Pick<WritableStore, 'get' | 'getAll' | 'getAllKeys'>;

/** Hears what a transaction does to the outbox, to tell every tab once it has committed. */
export interface OutboxJournal {
  changeAdded(change: Change): void;
  changeRemoved(change: Change): void;
  /** Something changed that other tabs follow, such as the rejected list. */
  bookkeepingChanged(): void;
  outboxCleared(): void;
}

/** A transaction in which the outbox can be read. */
export interface OutboxReading {
  idb: WriteTransaction;
  /** Only the leader's transactions have it. */
  unsaved?: UnsavedView;
}

/** A transaction over the internal stores, and perhaps some of the app's. The outbox's operations run in one. */
export interface OutboxTransaction extends OutboxReading {
  journal: OutboxJournal;
}

/** Runs `read` in a readonly transaction over the internal stores. */
export async function reading<T>(db: IDBPDatabase, read: (tx: OutboxReading) => Promise<T>): Promise<T> {
  const idb = db.transaction(INTERNAL_STORES) as unknown as WriteTransaction;
  const [result] = await Promise.all([read({ idb }), idb.done]);
  return result;
}

/** Whether the transaction must do without every write that can be done without. */
export const isFull = (tx: OutboxReading): boolean => tx.unsaved?.isFull ?? false;

/** The stores that a transaction needs for a lease or a mark. */
export const BOOKKEEPING_SCOPE = [BOOKKEEPING];
/** The stores that it needs for every other operation. */
export const OUTBOX_SCOPE = INTERNAL_STORES;

export const changesIn = (tx: OutboxReading): WritableStore => tx.idb.objectStore<string>(CHANGES);
export const bookkeepingIn = (tx: OutboxReading): WritableStore => tx.idb.objectStore<string>(BOOKKEEPING);

/**
 * Keeps the failure of a request that the app did not make from bubbling. The transaction still aborts, and
 * `tx.done` then rejects with the cause (a full quota, say) instead of a bare AbortError.
 */
export function hidden<T>(request: IDBRequest<T>): IDBRequest<T> {
  request.onerror = (event): void => event.stopPropagation();
  return request;
}
