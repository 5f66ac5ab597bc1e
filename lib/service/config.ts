import type { DBSchema, IDBPDatabase } from 'idb';
import type { OpenDBOptions } from '../db/open.js';
import type { SyncOptions } from '../sync/options.js';
import type { SyncManager } from '../sync/sync-manager.js';

/** What a `SyncManager` syncs with: a URL or a `Backend`. */
type Target = ConstructorParameters<typeof SyncManager>[1];

interface ServiceSyncOptions extends SyncOptions {
  /** With `false`, sync waits for `start()`. */
  autoStart?: boolean;
}

/** The address of a backend that keeps the plain protocol, and the options of a `SyncManager`. */
export interface SyncConfig extends ServiceSyncOptions {
  /** The base URL. */
  url: string;
  backend?: never;
}

/** Any other backend, and the options of a `SyncManager`. */
export interface BackendSyncConfig extends ServiceSyncOptions {
  /** What `restBackend` gives, or a `Backend` of your own. */
  backend: Exclude<Target, string>;
  url?: never;
}

/** A database's name and version, the options of `openDB`, and its sync. */
export interface SynclaneConfig<Schema extends DBSchema | unknown = unknown> extends OpenDBOptions<Schema> {
  name: string;
  version?: number;
  /** Without it, changes wait in the outbox. */
  sync?: SyncConfig | BackendSyncConfig;
  /** Runs after each open, before any query, write or sync: the place for computed stores and the manager's callbacks. */
  setup?(db: IDBPDatabase<Schema>, sync: SyncManager<Schema>): unknown;
}

export function checkConfig({ name, sync }: SynclaneConfig): void {
  if (typeof name !== 'string') throw new TypeError(`name must be a string, not ${String(name)}`);
  if (!sync) return;
  const { url, backend } = sync;
  if (backend === undefined && typeof url !== 'string') {
    throw new TypeError(`sync.url must be a string, not ${String(url)}, unless there is a sync.backend`);
  }
  if (backend !== undefined && url !== undefined) throw new TypeError('sync takes url or backend, not both');
}

/** Without `sync`, a manager still shows what is pending. It is never started, so any address will do. */
export const targetOf = (sync: SynclaneConfig['sync']): Target => sync?.backend ?? sync?.url ?? '';
