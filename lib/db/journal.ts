import { BOOKKEEPING, CHANGES } from '../outbox/layout.js';
import type { OutboxJournal } from '../outbox/transaction.js';
import { documentId, type Change } from '../protocol/change.js';
import { keyId, readKeyPath, type KeyPath } from '../protocol/keys.js';
import { isEqual } from '../protocol/values.js';
import { announce, type RowChange } from './commits.js';

/** Collects what one transaction changes, and announces it if the transaction commits. */
export interface Journal extends OutboxJournal {
  rowWritten(store: IDBObjectStore, change: Change): void;
}

interface StoreLog {
  indexes: [name: string, keyPath: KeyPath][];
  rows: Map<string, RowChange>;
}

const emptyLog = (store: IDBObjectStore): StoreLog => ({
  indexes: Array.from(store.indexNames, (name) => [name, store.index(name).keyPath]),
  rows: new Map(),
});

/** The rows that ended different from how they began, with what they held at each index's key path. */
function changedRows({ indexes, rows }: StoreLog): RowChange[] {
  const changed = [...rows.values()].filter((row) => !isEqual(row.previous, row.value));
  for (const { indexed, previous, value } of changed) {
    for (const [name, path] of indexes)
      indexed.set(name, [readKeyPath(previous, path), readKeyPath(value, path)]);
  }
  return changed;
}

export function createJournal(tx: IDBTransaction, database: string): Journal {
  const logs = new Map<string, StoreLog>();
  const stores = new Map<string, RowChange[] | undefined>();
  const pending = new Set<string>();
  let recorded = false;
  let cleared = false;

  tx.addEventListener('complete', () => {
    for (const [storeName, log] of logs) {
      const changed = changedRows(log);
      if (changed.length) stores.set(storeName, changed);
    }
    if (stores.size)
      announce({ database, stores, pending: cleared ? undefined : pending, recorded, cleared });
  });

  function noteChange({ storeName, key }: Change): void {
    pending.add(documentId(storeName, key));
    stores.set(CHANGES, undefined);
  }

  return {
    rowWritten(store, { storeName, key, value, base }) {
      if (!logs.has(storeName)) logs.set(storeName, emptyLog(store));
      const { rows } = logs.get(storeName)!;
      const id = keyId(key);
      const earlier = rows.get(id);
      if (earlier) earlier.value = value;
      else rows.set(id, { key, value, previous: base, indexed: new Map() });
    },
    changeAdded(change) {
      recorded = true;
      noteChange(change);
    },
    changeRemoved: noteChange,
    bookkeepingChanged() {
      stores.set(BOOKKEEPING, undefined);
    },
    outboxCleared() {
      cleared = true;
      stores.set(CHANGES, undefined).set(BOOKKEEPING, undefined);
    },
  };
}
