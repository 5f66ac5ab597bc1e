import type { DBSchema } from 'idb';
import { NO_BOUNDARY } from './boundary.js';
import type { AnyConfig, DeclaredConfig, SynclaneConfig } from './config.js';
import { serverSideService } from './ssr.js';
import { createService } from './service.js';
import type { Stores } from './stores/store.js';
import type { Synclane, SynclaneOf } from './synclane.js';

/**
 * Opens a database and syncs it, behind one object that can be used at once. Where a page is rendered on a server,
 * it opens nothing, and its queries complete without a value.
 *
 * @example
 * const db = createSynclane({ name: 'app', version: 1, stores: { todos: store<Todo>() }, sync: { url: '/api' } });
 * db.watchAll('todos').subscribe(render);
 */
export function createSynclane<S extends Stores>(config: DeclaredConfig<S>): SynclaneOf<S>;
/** The same with idb's `upgrade` and a `DBSchema`, in place of declared stores. */
export function createSynclane<Schema extends DBSchema | unknown = unknown>(
  config: SynclaneConfig<Schema>,
): Synclane<Schema>;
export function createSynclane(config: object): unknown {
  const isServer = typeof window === 'undefined' && typeof indexedDB === 'undefined';
  return isServer ? serverSideService() : createService(config as AnyConfig, NO_BOUNDARY);
}
