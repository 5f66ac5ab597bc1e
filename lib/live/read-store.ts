import type { IDBPDatabase, IDBPObjectStore } from 'idb';
import type { Row } from './selection.js';

/** A store in a new read-only transaction. */
export function openStore(db: IDBPDatabase, storeName: string): IDBPObjectStore {
  const tx = db.transaction(storeName);
  // The requests report a failure.
  tx.done.catch(() => {});
  return tx.store as IDBPObjectStore;
}

export const readRows = (store: IDBPObjectStore, keys: IDBValidKey[]): Promise<Row[]> =>
  Promise.all(keys.map(async (key) => ({ key, value: await store.get(key) })));
