import * as idb from 'idb';
import type { DBSchema, IDBPDatabase, IDBPTransaction, OpenDBCallbacks, StoreNames } from 'idb';
import { checkFormat } from '../outbox/format.js';
import { createInternalStores, requireInternalStores } from '../outbox/layout.js';
import { connect, factoryId } from './connection.js';

/** idb's options for a transaction, and whether its writes are pushed. */
export interface TrackOptions extends IDBTransactionOptions {
  /** With `false`, this transaction's writes are not pushed and get no `version`. Live queries still see them. */
  track: boolean;
}

// idb's own type gains the option, so that a database has one type wherever the app imports it from.
declare module 'idb' {
  interface IDBPDatabase<DBTypes extends DBSchema | unknown = unknown> {
    transaction<Name extends StoreNames<DBTypes>>(
      storeNames: Name,
      mode: 'readwrite',
      options: TrackOptions,
    ): IDBPTransaction<DBTypes, [Name], 'readwrite'>;
    transaction<Names extends ArrayLike<StoreNames<DBTypes>>>(
      storeNames: Names,
      mode: 'readwrite',
      options: TrackOptions,
    ): IDBPTransaction<DBTypes, Names, 'readwrite'>;
  }
}

/** idb's callbacks, and which stores stay on this device. */
export interface OpenDBOptions<Schema extends DBSchema | unknown = unknown> extends OpenDBCallbacks<Schema> {
  /** Stores that are neither pushed nor pulled. */
  localStores?: readonly StoreNames<Schema>[];
}

/**
 * Opens a database as idb does. Its writes are recorded for sync, and reach live queries in every tab.
 *
 * @example
 * const db = await openDB('app', 1, { upgrade: (db) => db.createObjectStore('todos', { keyPath: 'id' }) });
 */
export async function openDB<Schema extends DBSchema | unknown = unknown>(
  name: string,
  version?: number,
  { localStores, upgrade, ...callbacks }: OpenDBOptions<Schema> = {},
): Promise<IDBPDatabase<Schema>> {
  const factory = factoryId();
  const db = await idb.openDB<Schema>(name, version, {
    ...callbacks,
    upgrade(upgrading, ...args) {
      const raw = idb.unwrap(upgrading as IDBPDatabase);
      createInternalStores(raw);
      upgrade?.(upgrading, ...args);
      try {
        // An upgrade that deletes every store takes ours too.
        createInternalStores(raw);
      } catch {
        // The upgrade aborted its transaction, which openDB reports.
      }
    },
  });
  const raw = idb.unwrap(db as IDBPDatabase);
  try {
    requireInternalStores(raw);
    await checkFormat(db as IDBPDatabase);
  } catch (error) {
    db.close();
    throw error;
  }
  connect(raw, factory, localStores as string[] | undefined);
  return db;
}

/**
 * idb's `wrap`. A database, or the request that opens one, is tracked from then on.
 *
 * @example
 * const db = await wrap(indexedDB.open('app', 1));
 */
export const wrap = ((value: IDBDatabase) => {
  if (value instanceof IDBDatabase) connect(value, factoryId());
  if (value instanceof IDBOpenDBRequest) {
    // A request to delete a database is of this class too, and has no result.
    value.addEventListener('upgradeneeded', () => createInternalStores(value.result));
    value.addEventListener('success', () => {
      if (value.result) wrap(value.result);
    });
  }
  return idb.wrap(value);
}) as typeof idb.wrap;
