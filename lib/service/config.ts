import type { DBSchema, IDBPDatabase } from 'idb';
import type { OpenDBOptions } from '../db/open.js';
import type { SyncOptions } from '../sync/options.js';
import type { SyncManager } from '../sync/sync-manager.js';

/** A backend's address, and the options of a `SyncManager`. */
export interface SyncConfig extends SyncOptions {
  /** The base URL. */
  url: string;
  /** With `false`, sync waits for `start()`. */
  autoStart?: boolean;
}

/** A database's name and version, the options of `openDB`, and its sync. */
export interface SynclaneConfig<Schema extends DBSchema | unknown = unknown> extends OpenDBOptions<Schema> {
  name: string;
  version?: number;
  /** Without it, changes wait in the outbox. */
  sync?: SyncConfig;
  /** Runs before any query, write or sync: the place for computed stores and for the manager's callbacks. */
  setup?(db: IDBPDatabase<Schema>, sync: SyncManager<Schema>): unknown;
}
