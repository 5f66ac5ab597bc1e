// Where everything is in synclane's two stores. There are no more, so that a database from synceddb opens as it is.

/** The store of changes that wait to be pushed, oldest first. */
export const CHANGES = '_local_changes';
/** Its index by document. */
export const BY_DOCUMENT = 'storeName, key';
/** The store of each store's cursor, under its name, and of all other bookkeeping, under array keys. */
export const BOOKKEEPING = '_local_offsets';

export const INTERNAL_STORES = [CHANGES, BOOKKEEPING];

/** All array keys that begin with these parts. */
export const startingWith = (...parts: string[]): IDBKeyRange =>
  IDBKeyRange.bound(parts, [...parts.slice(0, -1), `${parts.at(-1)}\0`], false, true);

export function createInternalStores(db: IDBDatabase): void {
  if (!db.objectStoreNames.contains(CHANGES)) {
    db.createObjectStore(CHANGES, { autoIncrement: true }).createIndex(BY_DOCUMENT, ['storeName', 'key']);
  }
  if (!db.objectStoreNames.contains(BOOKKEEPING)) db.createObjectStore(BOOKKEEPING);
}

export function requireInternalStores(db: IDBDatabase): void {
  if (!INTERNAL_STORES.every((name) => db.objectStoreNames.contains(name))) {
    throw new Error(`Database "${db.name}" lacks synclane's stores: raise its version to ${db.version + 1}`);
  }
}
