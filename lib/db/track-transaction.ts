import { wrap } from 'idb';
import { isEqual } from '../protocol/values.js';
import type { Connection, WriteTransaction } from './connection.js';
import { createJournal, type Journal } from './journal.js';
import { hidden, observeWrites, override } from './observe-writes.js';
import { INTERNAL_STORES, OUTBOX } from './schema.js';
import type { Change } from '../protocol/change.js';

/** Aborts a transaction so that `tx.done` rejects with `error`. Returns false if it has finished already. */
export function abortWith(tx: IDBTransaction, error: unknown): boolean {
  try {
    tx.abort();
  } catch {
    return false;
  }
  Object.defineProperty(tx, 'error', { value: error, configurable: true });
  return true;
}

/** The stores that a write to `names` needs besides them: the outbox, and whatever computed stores use. */
function scopeOf(names: string[], { computed, isSynced }: Connection, track: boolean): string[] {
  const scope = new Set(names);
  // Visits the names added on the way too, as one computed store may be the source of another.
  for (const name of scope) {
    if (track && isSynced(name)) scope.add(OUTBOX);
    for (const [target, { sources }] of computed) {
      if (sources.includes(name)) for (const needed of [target, ...sources]) scope.add(needed);
    }
  }
  return [...scope];
}

/** Opens a readwrite transaction whose writes reach live queries, computed stores and, if `track`, the outbox. */
export function trackTransaction(
  connection: Connection,
  open: (scope: string[]) => IDBTransaction,
  names: string[],
  track: boolean,
): [IDBTransaction, Journal] {
  const tx = open(scopeOf(names, connection, track));
  const journal = createJournal(tx, connection.id);
  // A computed store that is registered from now on is not in this transaction's scope.
  const computed = [...connection.computed.values()];
  let computing: Promise<unknown> | undefined;
  let lastWrite: IDBRequest | undefined;
  let committing = false;

  function compute({ base: previous, ...change }: Change): void {
    for (const { sources, handler } of computed) {
      if (!sources.includes(change.storeName) || isEqual(previous, change.value)) continue;
      // One at a time, so that a handler can read, change and write a row of its store.
      computing = Promise.resolve(computing).then(() =>
        handler(wrap(tx) as unknown as WriteTransaction, structuredClone({ ...change, previous })),
      );
      computing.catch((error: unknown) => {
        // Too late to abort, as the handler awaited something else than a request. It must not go unnoticed.
        if (!abortWith(tx, error))
          return wrap(tx).done.then(
            () => Promise.reject(error),
            () => {},
          );
      });
    }
  }

  override(tx, 'objectStore', (objectStore) => (name) => {
    const store = objectStore(name);
    if (INTERNAL_STORES.includes(name) || Object.hasOwn(store, 'put')) return store;
    const tracked = track && connection.isSynced(name);
    observeWrites(store, {
      versioned: tracked,
      before() {
        if (committing && !computing) {
          throw new DOMException('The transaction is committing', 'TransactionInactiveError');
        }
      },
      sent: (request) => (lastWrite = request),
      after(change) {
        try {
          if (tracked) {
            hidden(objectStore(OUTBOX).add(change));
            journal.pending(change, true);
          }
          journal.row(store, change);
          compute(change);
        } catch (error) {
          // A write must never commit without its record.
          abortWith(tx, error);
        }
      },
    });
    return store;
  });

  // Records are added as writes succeed, which an early commit would forbid. So it waits for the last one.
  override(tx, 'commit', (commit) => () => {
    committing = true;
    if (!lastWrite) return commit();
    lastWrite.addEventListener('success', () => {
      try {
        // A computed store's handler still needs the transaction, which then commits by itself.
        if (!computing) commit();
      } catch {
        // It has aborted, or is committing already.
      }
    });
  });

  // idb derives `tx.store` from this list, so it shows only what the caller asked for.
  const asked = [...new Set(names)].sort();
  const value = Object.assign(asked, {
    contains: (name: string) => asked.includes(name),
    item: (i: number) => asked[i] ?? null,
  });
  const visible = Object.defineProperty(tx, 'objectStoreNames', { value, configurable: true });
  return [visible, journal];
}
