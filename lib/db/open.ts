import * as idb from 'idb';
import type { DBSchema, IDBPDatabase, IDBPTransaction, OpenDBCallbacks, StoreNames } from 'idb';
import { checkFormat } from '../outbox/format.js';
import { finishUpgrade, hasUpgradeNotes } from '../outbox/finish-upgrade.js';
import { requireInternalStores } from '../outbox/layout.js';
import { connect, factoryId } from './connection.js';
import { probeForBlobs } from './refused-blobs.js';
import { asSeenByApp, beginUpgrade } from './upgrade.js';

/** idb's options for a transaction, and whether its writes are pushed. */
export interface TrackOptions extends IDBTransactionOptions {
  /** With `false`, this transaction's writes are not pushed and get no `version`. Live queries still see them. */
  track: boolean;
}

// idb's own type gains the option, so that a database has one type wherever the app imports it from.
declare module 'idb' {
  interface IDBPDatabase<DBTypes extends DBSchema | unknown = unknown> {
    /** A transaction on one store, with the option `track`. */
    transaction<Name extends StoreNames<DBTypes>>(
      storeNames: Name,
      mode: 'readwrite',
      options: TrackOptions,
    ): IDBPTransaction<DBTypes, [Name], 'readwrite'>;
    /** A transaction on several stores, with the option `track`. */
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

const openRequests = /* @__PURE__ */ new WeakMap<object, IDBOpenDBRequest>();

function listen(
  request: IDBOpenDBRequest,
  { upgrade, blocked, blocking, terminated }: OpenDBCallbacks<unknown>,
): void {
  request.addEventListener('upgradeneeded', (event) => {
    const tx = request.transaction!;
    const wrapped = idb.wrap(asSeenByApp(tx)) as unknown as IDBPTransaction<
      unknown,
      string[],
      'versionchange'
    >;
    // The open request reports an abort.
    wrapped.done.catch(() => {});
    beginUpgrade(tx, () => upgrade?.(wrapped.db, event.oldVersion, event.newVersion, wrapped, event));
  });
  request.addEventListener('blocked', (event) => blocked?.(event.oldVersion, event.newVersion, event));
  request.addEventListener('success', () => {
    request.result.addEventListener('close', () => terminated?.());
    request.result.addEventListener('versionchange', (event) =>
      blocking?.(event.oldVersion, event.newVersion, event),
    );
  });
}

async function connectWhenOpen(
  request: IDBOpenDBRequest,
  localStores: readonly string[] | undefined,
): Promise<IDBPDatabase> {
  const factory = factoryId();
  const probing = probeForBlobs();
  const db = (await idb.wrap(request))!;
  try {
    requireInternalStores(request.result);
    await checkFormat(db);
    if (await hasUpgradeNotes(db)) await finishUpgrade(db);
    await probing;
  } catch (error) {
    db.close();
    throw error;
  }
  connect(request.result, factory, localStores);
  return db;
}

/**
 * Opens a database as idb does. Its writes are recorded for sync, and reach live queries in every tab.
 *
 * @example
 * const db = await openDB('app', 1, { upgrade: (db) => db.createObjectStore('todos', { keyPath: 'id' }) });
 */
export function openDB<Schema extends DBSchema | unknown = unknown>(
  name: string,
  version?: number,
  { localStores, ...callbacks }: OpenDBOptions<Schema> = {},
): Promise<IDBPDatabase<Schema>> {
  let request: IDBOpenDBRequest;
  try {
    request = indexedDB.open(name, version);
  } catch (error) {
    return Promise.reject(error);
  }
  listen(request, callbacks as OpenDBCallbacks<unknown>);
  const opening = connectWhenOpen(request, localStores as string[] | undefined);
  openRequests.set(opening, request);
  return opening as Promise<IDBPDatabase<Schema>>;
}

/**
 * idb's `unwrap`: the plain IndexedDB object behind a wrapped one, or the request behind a promise.
 *
 * @example
 * const request = unwrap(openDB('app', 1));
 */
export const unwrap = ((value: IDBPDatabase) =>
  openRequests.get(value) ?? idb.unwrap(value)) as typeof idb.unwrap;

/**
 * idb's `wrap`. A database, or the request that opens one, is tracked from then on.
 *
 * @example
 * const db = await wrap(indexedDB.open('app', 1));
 */
export const wrap = ((value: IDBDatabase) => {
  void probeForBlobs();
  if (value instanceof IDBDatabase) connect(value, factoryId());
  if (value instanceof IDBOpenDBRequest) {
    let wasUpgraded = false;
    value.addEventListener('upgradeneeded', () => {
      wasUpgraded = true;
      beginUpgrade(value.transaction!, () => {});
    });
    value.addEventListener('success', () => {
      // Begun before the app's first transaction, and before writes are tracked. If it fails, openDB() tries again.
      if (wasUpgraded) finishUpgrade(idb.wrap(value.result)).catch(() => {});
      // A request to delete a database is of this class too, and has no result.
      if (value.result) wrap(value.result);
    });
  }
  return idb.wrap(value);
}) as typeof idb.wrap;
