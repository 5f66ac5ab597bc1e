import type { DBSchema, IDBPDatabase } from 'idb';
import type { Attachments } from '../attachments/types.js';
import type { OpenDBOptions } from '../db/open.js';
import type { Migrations } from '../db/schema/upgrade.js';
import type { SyncOptions } from '../sync/options/options.js';
import type { SyncManager } from '../sync/sync-manager.js';
import type { SchemaOf, Stores, WithKnownTargets } from './stores/store.js';

/** What a `SyncManager` syncs with: a URL or a `Backend`. */
type Target = ConstructorParameters<typeof SyncManager>[1];

interface ServiceSyncOptions<Schema> extends Omit<SyncOptions<Schema>, 'attachments'> {
  /** With `false`, sync waits for `start()`. */
  autoStart?: boolean;
  /**
   * In place of `account`, where users change without a reload: who is signed in now, if anybody. It is asked at
   * the start, and by `start`, `syncNow`, `refresh` and `resync`.
   */
  currentAccount?(): string | undefined;
}

/** The address of a backend that keeps the plain protocol, and the options of a `SyncManager`. */
export interface SyncConfig<Schema extends DBSchema | unknown = unknown> extends ServiceSyncOptions<Schema> {
  /** The base URL. */
  url: string;
  /** Not together with `url`. */
  backend?: never;
}

/** Any other backend, and the options of a `SyncManager`. */
export interface BackendSyncConfig<
  Schema extends DBSchema | unknown = unknown,
> extends ServiceSyncOptions<Schema> {
  /** What `restBackend` gives, or a `Backend` of your own. */
  backend: Exclude<Target, string>;
  /** Not together with `backend`. */
  url?: never;
}

interface CommonConfig<Schema> {
  /** The name of the IndexedDB database. */
  name: string;
  /** Raise it when the stores change. By default, the version that the device has, or else 1. */
  version?: number;
  /** Without it, changes wait in the outbox. */
  sync?: SyncConfig<Schema> | BackendSyncConfig<Schema>;
  /** Turns `files` on: `createAttachments`, or a function that calls it with options. It runs after each open. */
  attachments?(db: IDBPDatabase<Schema>): Attachments;
  /** Runs for each new manager, before any query, write or sync: the place for computed stores and its callbacks. */
  setup?(db: IDBPDatabase<Schema>, sync: SyncManager<Schema>): unknown;
}

/** A database's name and version, the options of `openDB`, and its sync. */
export interface SynclaneConfig<Schema extends DBSchema | unknown = unknown>
  extends CommonConfig<Schema>, OpenDBOptions<Schema> {}

/** A config whose `stores` take the place of `upgrade`, `localStores` and `sync.stores`, and give all types. */
export interface DeclaredConfig<S extends Stores = Stores>
  extends
    CommonConfig<NoInfer<SchemaOf<S>>>,
    Omit<OpenDBOptions<NoInfer<SchemaOf<S>>>, 'upgrade' | 'localStores'> {
  /** What `store()` gives, by name. Raise the version when a store or an index changes. */
  stores: S & NoInfer<WithKnownTargets<S>>;
  /** By version and by store: what turns a document of the version before into one of this. `null` deletes the store. */
  migrations?: Migrations;
}

/** A config of either kind. */
export type AnyConfig = SynclaneConfig & { stores?: Stores; migrations?: Migrations };

function checkOneKind({ stores, migrations, upgrade, localStores, sync }: AnyConfig): void {
  if (stores === undefined && migrations !== undefined)
    throw new TypeError('migrations needs the option stores');
  const [replaced] =
    Object.entries({ upgrade, localStores, 'sync.stores': sync?.stores }).find(([, given]) => given) ?? [];
  if (stores !== undefined && replaced)
    throw new TypeError(`stores takes the place of ${replaced}, so the config cannot have both`);
}

export function checkConfig(config: AnyConfig): void {
  const { name, sync, attachments } = config;
  checkOneKind(config);
  if (typeof name !== 'string') throw new TypeError(`name must be a string, not ${String(name)}`);
  if (attachments !== undefined && typeof attachments !== 'function') {
    throw new TypeError('attachments must be a function, such as createAttachments');
  }
  if (!sync) return;
  if ('attachments' in sync) throw new TypeError('attachments belongs beside sync, not within it');
  const { url, backend } = sync;
  if (backend === undefined && typeof url !== 'string') {
    throw new TypeError(`sync.url must be a string, not ${String(url)}, unless there is a sync.backend`);
  }
  if (backend !== undefined && url !== undefined) throw new TypeError('sync takes url or backend, not both');
  if (sync.account !== undefined && sync.currentAccount) {
    throw new TypeError('sync takes account or currentAccount, not both');
  }
}

/** Without `sync`, a manager still shows what is pending. It is never started, so any address will do. */
export const targetOf = (sync: SynclaneConfig['sync']): Target => sync?.backend ?? sync?.url ?? '';

export const accountOf = (sync: SynclaneConfig['sync']): string | undefined =>
  sync?.currentAccount ? sync.currentAccount() : sync?.account;
