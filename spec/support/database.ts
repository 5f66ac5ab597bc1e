import 'fake-indexeddb/auto';
import { openDB } from '../../lib/index.js';

type StoreSpec = IDBObjectStoreParameters & {
  indexes?: Record<string, IDBIndexParameters & { keyPath?: any }>;
};
export type Stores = Record<string, StoreSpec>;

const opened: { close(): void }[] = [];
let count = 0;

export const closeTestDBs = () => opened.splice(0).forEach((db) => db.close());
afterEach(closeTestDBs);

/** An upgrade callback that creates `stores`. An index's key path is its name unless stated. */
export const creating = (stores: Stores) => (db: any) => {
  for (const [name, { indexes = {}, ...parameters }] of Object.entries(stores)) {
    const store = db.createObjectStore(name, parameters);
    for (const [index, { keyPath = index, ...rest }] of Object.entries(indexes)) {
      store.createIndex(index, keyPath, rest);
    }
  }
};

/** A name that no other test's database has. */
export const uniqueName = () => `test-${process.pid}-${Math.random().toString(36).slice(2)}-${count++}`;

/** Opens a database on fake-indexeddb, and closes it after the test. Pass `name` for a second connection. */
export async function openTestDB(
  stores: Stores = { items: { keyPath: 'id' } },
  { name = uniqueName(), version = 1, ...options }: any = {},
) {
  const db = await openDB<any>(name, version, { upgrade: creating(stores), ...options });
  opened.push(db);
  return db;
}
