import type { DBSchema } from 'idb';
import { NO_BOUNDARY } from './boundary.js';
import type { SynclaneConfig } from './config.js';
import { serverSideService } from './ssr.js';
import { createService } from './service.js';
import type { Synclane } from './synclane.js';

/**
 * Opens a database and syncs it, behind one object that can be used at once. Where a page is rendered on a server,
 * it opens nothing, and its queries complete without a value.
 *
 * @example
 * const db = createSynclane<Schema>({ name: 'app', version: 1, upgrade, sync: { url: '/api' } });
 * db.watchAll('todos').subscribe(render);
 */
export function createSynclane<Schema extends DBSchema | unknown = unknown>(
  config: SynclaneConfig<Schema>,
): Synclane<Schema>;
export function createSynclane(config: SynclaneConfig): Synclane {
  const isServer = typeof window === 'undefined' && typeof indexedDB === 'undefined';
  return isServer ? serverSideService() : createService(config, NO_BOUNDARY);
}
