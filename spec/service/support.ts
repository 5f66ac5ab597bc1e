import { createSynclane, openDB } from '../../lib/index.js';
import { createMemoryBackend } from '../../lib/testing/index.js';
import { creating, uniqueName, type Stores } from '../support/database.js';

const opened: { db: any; name: string }[] = [];

afterEach(async () => {
  const services = opened.splice(0);
  await Promise.all(services.map(({ db }) => db.close()));
  // No transaction may outlive the test, and a write over all stores waits for the earlier ones.
  for (const { name } of services) {
    const db = await openDB(name);
    await db.transaction(db.objectStoreNames, 'readwrite').done;
    db.close();
  }
});

export const configOf = (stores: Stores = { items: { keyPath: 'id', indexes: { rank: {} } } }) => ({
  name: uniqueName(),
  version: 1,
  upgrade: creating(stores),
});

/** A config that syncs with a new memory backend, or with `sync: null` with none. */
export function withBackend({ sync, ...overrides }: any = {}) {
  const backend = createMemoryBackend();
  const options = { url: backend.url, fetch: backend.fetch, retry: { min: 1, max: 5 }, ...sync };
  return { backend, config: { ...configOf(), sync: sync === null ? undefined : options, ...overrides } };
}

/** A service that is closed after the test. A second one with the same config stands for another tab. */
export function serviceOf(config: any) {
  const db = createSynclane<any>(config);
  opened.push({ db, name: config.name });
  return db as any;
}

/** The real service, on fake-indexeddb and a memory backend. */
export function startService(overrides?: any) {
  const { backend, config } = withBackend(overrides);
  return { db: serviceOf(config), backend, config };
}

/** What an Observable has emitted so far, and how it ended. */
export function record(source$: any) {
  const seen = { values: [] as any[], end: undefined as any };
  source$.subscribe({
    next: (value: any) => seen.values.push(value),
    error: (error: any) => (seen.end = error),
    complete: () => (seen.end = 'complete'),
  });
  return seen;
}
