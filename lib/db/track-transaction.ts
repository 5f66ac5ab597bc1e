import { INTERNAL_STORES } from '../outbox/layout.js';
import { createRecorder } from '../outbox/recorder.js';
import { OUTBOX_SCOPE } from '../outbox/transaction.js';
import type { Change } from '../protocol/change.js';
import { abortWith } from './abort.js';
import { queueComputations, type Computation } from './computations.js';
import { createJournal, type Journal } from './journal.js';
import { observeWrites } from './observe-writes.js';
import { override } from './override.js';
import type { Guard } from './schema/guard.js';
import { storeNameList } from './store-names.js';

/** What a database's transactions must know of it. */
export interface TrackedDatabase {
  /** Names the database in commits, messages and locks. */
  id: string;
  /** Tells this connection's changes from those of other tabs. */
  writer: number;
  /** The computed stores registered on this connection, by name. */
  computed: Map<string, Computation>;
  /** What the declared stores ask of the app's own writes, by name. */
  guards: Map<string, Guard>;
  isSynced(storeName: string): boolean;
}

export interface TrackedTransaction {
  tx: IDBTransaction;
  journal: Journal;
}

/** The stores that a write to `names` needs besides them: the outbox, and whatever computed stores use. */
function scopeOf(names: string[], { computed, isSynced }: TrackedDatabase, track: boolean): string[] {
  const scope = new Set(names);
  // Visits the names added on the way too, as one computed store may be the source of another.
  for (const name of scope) {
    if (track && isSynced(name)) OUTBOX_SCOPE.forEach((needed) => scope.add(needed));
    for (const [target, { sources }] of computed) {
      if (sources.includes(name)) [target, ...sources].forEach((needed) => scope.add(needed));
    }
  }
  return [...scope];
}

/** idb derives `tx.store` from `objectStoreNames`, so that list must show only what the caller asked for. */
function showOnly(tx: IDBTransaction, names: string[]): void {
  Object.defineProperty(tx, 'objectStoreNames', { value: storeNameList(names), configurable: true });
}

/** Opens a readwrite transaction whose writes reach live queries, computed stores and, if `track`, the outbox. */
export function trackTransaction(
  database: TrackedDatabase,
  open: (scope: string[]) => IDBTransaction,
  names: string[],
  track: boolean,
): TrackedTransaction {
  const tx = open(scopeOf(names, database, track));
  const journal = createJournal(tx, database.id);
  // A write must never commit without its record.
  const fail = (error: unknown): boolean => abortWith(tx, error);
  const recorder = createRecorder(tx, fail);
  // A computed store that is registered from now on is not in this transaction's scope.
  const computations = queueComputations(tx, [...database.computed.values()]);
  let lastWrite: IDBRequest | undefined;
  let committing = false;

  function refuseIfCommitting(): void {
    if (committing && !computations.isUsed()) {
      throw new DOMException('The transaction is committing', 'TransactionInactiveError');
    }
  }

  function note(store: IDBObjectStore, change: Change, isRecorded: boolean): void {
    try {
      if (isRecorded) {
        recorder.record({ ...change, writer: database.writer });
        journal.changeAdded(change);
      }
      journal.rowWritten(store, change);
      computations.add(change);
    } catch (error) {
      fail(error);
    }
  }

  override(tx, 'objectStore', (objectStore) => (name) => {
    const store = objectStore(name);
    const isObserved = Object.hasOwn(store, 'put');
    if (INTERNAL_STORES.includes(name) || isObserved) return store;
    const isRecorded = track && database.isSynced(name);
    observeWrites(store, {
      versioned: isRecorded,
      before: refuseIfCommitting,
      guard: track && !database.computed.has(name) ? database.guards.get(name) : undefined,
      sent: (request) => (lastWrite = request),
      after: (change) => note(store, change, isRecorded),
    });
    return store;
  });

  // Records are added as writes succeed, which an early commit would forbid. So it waits for the last one.
  override(tx, 'commit', (commit) => () => {
    committing = true;
    if (!lastWrite) return commit();
    lastWrite.addEventListener('success', () => {
      try {
        // Either still needs the transaction, which then commits by itself.
        if (!computations.isUsed() && !recorder.isGathering()) commit();
      } catch {
        // It has aborted, or is committing already.
      }
    });
  });

  showOnly(tx, names);
  return { tx, journal };
}
