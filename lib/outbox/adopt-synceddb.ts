import type { Change, RejectedChange } from '../protocol/change.js';
import { readKeyPath, withKeyPath } from '../protocol/keys.js';
import { isEqual } from '../protocol/values.js';
import { CHANGES } from './layout.js';
import { RECORDS } from './records.js';
import type { WritableStore, WriteTransaction } from './transaction.js';

const holding = ({ keyPath }: WritableStore, value: unknown, key: IDBValidKey): unknown =>
  keyPath === null ? value : withKeyPath(value, keyPath, key);

/** The key that a value holds, or else that of the first equal row behind `after`. */
async function findKey(
  store: WritableStore,
  value: unknown,
  after: IDBValidKey | undefined,
): Promise<IDBValidKey | undefined> {
  const key = store.keyPath === null ? undefined : readKeyPath(value, store.keyPath);
  if (key !== undefined) return key as IDBValidKey;
  for await (const row of store.iterate(after && IDBKeyRange.lowerBound(after, true))) {
    if (isEqual(row.value, holding(store, value, row.key))) return row.key;
  }
  return undefined;
}

/** synceddb records no key for a generated, nested or compound one. This finds those keys. */
export async function adoptSynceddb(tx: WriteTransaction): Promise<void> {
  // Generated keys rise, so each search starts behind the previous find.
  const lastFound = new Map<string, IDBValidKey>();
  for await (const cursor of tx.objectStore(CHANGES)) {
    const change: Change = cursor.value;
    if (change.key !== undefined) continue;
    const { storeName, value } = change;
    const store = tx.objectStoreNames.contains(storeName) ? tx.objectStore(storeName) : undefined;
    const key = store && (await findKey(store, value, lastFound.get(storeName)));

    if (store && key !== undefined) {
      lastFound.set(storeName, key);
      await cursor.update({ ...change, key, value: holding(store, value, key) });
    } else {
      const cause = { reason: 'unsendable', message: 'synceddb recorded no key for it' } as const;
      const rejected: RejectedChange = { ...change, id: cursor.key as number, cause };
      await Promise.all([RECORDS.rejected.set({ idb: tx }, [rejected.id], rejected), cursor.delete()]);
    }
  }
}
