import type { DBSchema, IDBPDatabase, IDBPTransaction, StoreKey, StoreNames, StoreValue } from 'idb';
import { RECORDS } from '../outbox/records.js';
import { BOOKKEEPING_SCOPE, type OutboxTransaction } from '../outbox/transaction.js';
import type { Computation } from './computations.js';
import { connectionOf } from './connection.js';
import { transact } from './transact.js';

/** A write to one of a computed store's sources. Checking `storeName` narrows the other fields. */
export type SourceChange<
  Schema extends DBSchema | unknown,
  Name extends StoreNames<Schema>,
> = Name extends unknown
  ? { storeName: Name; key: StoreKey<Schema, Name>; previous: StoreValue<Schema, Name> | undefined } & (
      | { operation: 'add' | 'put'; value: StoreValue<Schema, Name> }
      | { operation: 'delete'; value?: undefined }
    )
  : never;

/** Once for each version, because handlers do not see an upgrade, which may have rewritten any of the stores. */
async function fill(
  tx: OutboxTransaction,
  target: string,
  { sources, handler }: Computation,
  version: number,
): Promise<void> {
  if ((await RECORDS.computed.get(tx, target)) === version) return;
  const [storeName] = sources;
  await tx.idb.objectStore(target).clear();
  for await (const { key, value } of tx.idb.objectStore(storeName)) {
    await handler(tx.idb, { operation: 'add', storeName, key, value });
  }
  await RECORDS.computed.set(tx, [target], version);
}

/**
 * Keeps the store `name` up to date from other stores. The handler runs for each row of `mainStore`, once per
 * version of the database, and then inside every transaction of this connection that changes a source. It may await
 * only requests of `tx`. If it throws, the transaction aborts.
 *
 * @example
 * await createComputedStore(db, 'titles', 'todos', [], async (tx, { key, value }) => {
 *   const titles = tx.objectStore('titles');
 *   await (value ? titles.put(value.title, key) : titles.delete(key));
 * });
 */
export async function createComputedStore<
  Schema extends DBSchema | unknown,
  Name extends StoreNames<Schema>,
  Main extends StoreNames<Schema>,
  Other extends StoreNames<Schema> = never,
>(
  db: IDBPDatabase<Schema>,
  name: Name,
  mainStore: Main,
  otherStores: readonly Other[],
  handler: (
    tx: IDBPTransaction<Schema, (Name | Main | Other)[], 'readwrite'>,
    change: SourceChange<Schema, Main | Other>,
  ) => unknown,
): Promise<void> {
  const { computed } = connectionOf(db);
  const [target, ...sources] = [name, mainStore, ...otherStores] as string[];
  for (const store of [target, ...sources]) {
    if (!(db as IDBPDatabase).objectStoreNames.contains(store)) {
      throw new Error(`No store "${store}": create it in an upgrade`);
    }
  }
  // Visits the names added on the way too: a circle of handlers would never end.
  const upstream = new Set(sources);
  for (const store of upstream) computed.get(store)?.sources.forEach((source) => upstream.add(source));
  if (upstream.has(target)) throw new Error(`Store "${target}" cannot be computed from itself`);
  const computation = { sources, handler } as Computation;
  computed.set(target, computation);

  try {
    const scope = [target, ...sources, ...BOOKKEEPING_SCOPE];
    await transact(db as IDBPDatabase, scope, (tx) => fill(tx, target, computation, db.version));
  } catch (error) {
    // A handler without its filled store would only break the app's writes.
    if (computed.get(target) === computation) computed.delete(target);
    throw error;
  }
}
