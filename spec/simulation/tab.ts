import assert from 'node:assert/strict';
import type { Observable } from 'rxjs';
import { createSynclane, openDB, SyncManager, watchAll } from '../../lib/index.js';
import type { Backend, DeclaredConfig, IDBPDatabase, OpenDBOptions, SyncOptions } from '../../lib/index.js';

export interface TabSetup {
  name: string;
  version: number;
  upgrade: OpenDBOptions<any>['upgrade'];
  /** In place of `upgrade` and of the options of each store. It needs the service. */
  declaration?: Pick<DeclaredConfig, 'stores' | 'migrations'>;
  backend: string | Backend;
  options: SyncOptions;
  /** Whether the app uses `createSynclane`, or a database and a manager of its own. */
  usesService: boolean;
  /** The stores that it shows through live queries. */
  watches: string[];
}

/** What the service and a manager have in common. */
interface Controls extends Pick<SyncManager, 'events$' | 'rejected$' | 'status$'> {
  start(): unknown;
  stop(): unknown;
  syncNow(): PromiseLike<unknown>;
  resync(): PromiseLike<unknown>;
}

interface Connection {
  db: IDBPDatabase<any>;
  sync: Controls;
  watchAll(store: string): Observable<readonly unknown[]>;
  close(): unknown;
}

async function connectService(setup: TabSetup): Promise<Connection> {
  const { name, version, upgrade, declaration, backend, options } = setup;
  const target = typeof backend === 'string' ? { url: backend } : { backend };
  const sync = { ...options, ...target, autoStart: false };
  const service = declaration
    ? createSynclane({ name, version, ...declaration, sync: { ...sync, stores: undefined } })
    : createSynclane<any>({ name, version, upgrade, sync });
  const db = await service.run((db) => db);
  return { db, sync: service, watchAll: (store) => service.watchAll(store), close: () => service.close() };
}

async function connectManager({ name, version, upgrade, backend, options }: TabSetup): Promise<Connection> {
  const db = await openDB<any>(name, version, { upgrade });
  const sync = new SyncManager(db, backend, options);
  return { db, sync, watchAll: (store) => watchAll(db, store), close: () => db.close() };
}

/** One page of an app, with its own connection. Its sync is not started yet. */
export async function openTab(setup: TabSetup) {
  const connect = setup.usesService || setup.declaration ? connectService : connectManager;
  const { db, sync, watchAll, close } = await connect(setup);
  /** Each query's last emission, or its error. */
  const shown = new Map<string, unknown>();
  for (const store of setup.watches) {
    const show = (result: unknown) => shown.set(store, result);
    watchAll(store).subscribe({ next: show, error: show });
  }

  async function checkQueries() {
    for (const store of setup.watches) {
      const stored = await db.getAll(store);
      assert.deepEqual(shown.get(store), stored, `a live query of ${setup.name} differs from ${store}`);
    }
  }

  return { db, sync, close, checkQueries };
}

export type Tab = Awaited<ReturnType<typeof openTab>>;

/** For a call that rejects if its tab closes first. */
export const inBackground = (call: PromiseLike<unknown>) => void call.then(undefined, () => {});
