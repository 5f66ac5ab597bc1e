import { keyId, readKeyPath, type KeyPath } from '../protocol/keys.js';
import { isEqual } from '../protocol/values.js';
import { announce, type RowChange } from './commits.js';
import { OFFSETS, OUTBOX } from './schema.js';
import { documentId, type Change } from '../protocol/change.js';

/** Collects what one transaction changes, and announces it if the transaction commits. */
export interface Journal {
  row(store: IDBObjectStore, change: Change): void;
  /** A change entered the outbox (`isNew`) or left it. */
  pending(change: Change, isNew?: boolean): void;
  /** The list of rejected changes changed. */
  rejected(): void;
  cleared(): void;
}

interface StoreLog {
  indexes: [name: string, keyPath: KeyPath][];
  rows: Map<string, RowChange>;
}

export function createJournal(tx: IDBTransaction, database: string): Journal {
  const logs = new Map<string, StoreLog>();
  const stores = new Map<string, RowChange[] | undefined>();
  const pending = new Set<string>();
  let recorded = false;
  let cleared = false;

  tx.addEventListener('complete', () => {
    for (const [storeName, { indexes, rows }] of logs) {
      const changed = [...rows.values()].filter((row) => !isEqual(row.previous, row.value));
      for (const { indexed, previous, value } of changed) {
        for (const [name, path] of indexes) {
          indexed.set(name, [readKeyPath(previous, path), readKeyPath(value, path)]);
        }
      }
      if (changed.length) stores.set(storeName, changed);
    }
    if (stores.size)
      announce({ database, stores, pending: cleared ? undefined : pending, recorded, cleared });
  });

  return {
    row(store, { storeName, key, value, base }) {
      let log = logs.get(storeName);
      if (!log) {
        const indexes: StoreLog['indexes'] = Array.from(store.indexNames, (name) => [
          name,
          store.index(name).keyPath,
        ]);
        logs.set(storeName, (log = { indexes, rows: new Map() }));
      }
      const id = keyId(key);
      const earlier = log.rows.get(id);
      if (earlier) earlier.value = value;
      else log.rows.set(id, { key, value, previous: base, indexed: new Map() });
    },
    pending({ storeName, key }, isNew = false) {
      recorded ||= isNew;
      pending.add(documentId(storeName, key));
      stores.set(OUTBOX, undefined);
    },
    rejected() {
      stores.set(OFFSETS, undefined);
    },
    cleared() {
      cleared = true;
      stores.set(OUTBOX, undefined).set(OFFSETS, undefined);
    },
  };
}
