// Runs in the test page, or in a worker of it. Functions given to `tab.run` get `app` as their first argument.
import * as idb from 'idb';
import { firstValueFrom, type Observable } from 'rxjs';
import * as synceddb from 'synceddb';
import * as attachments from '../../lib/attachments/index.js';
import * as synclane from '../../lib/index.js';

let stalled = false;
const startInterval = setInterval;
Object.assign(globalThis, {
  setInterval: (tick: () => void, delay: number) => startInterval(() => stalled || tick(), delay),
});

const app = {
  synclane,
  synceddb,
  attachments,
  idb,
  firstValueFrom,
  name: '',
  db: undefined as any,
  sync: undefined as any,
  files: undefined as any,
  /** By name: what each recorded stream emitted, then `'complete'` or `'error: …'`. */
  seen: {} as Record<string, any[]>,

  async open(version = 1, callbacks: object = {}) {
    app.db = await synclane.openDB('app', version, {
      upgrade(db, from) {
        if (from) return;
        db.createObjectStore('items', { keyPath: 'id' }).createIndex('list', 'list');
        db.createObjectStore('totals');
      },
      localStores: ['totals'],
      ...callbacks,
    });
  },

  /** Makes the manager without starting it. It polls so rarely that no test can pass by waiting for a poll. */
  manage(options: object = {}, baseUrl = '/api') {
    app.sync = new synclane.SyncManager(app.db, baseUrl, {
      fetchInterval: 600_000,
      retry: { min: 50, max: 400 },
      fetchOptions: { headers: { 'X-Tab': app.name } },
      attachments: app.files,
      ...options,
    });
    app.record('status', app.sync.status$);
    app.record('events', app.sync.events$);
    app.record('rejected', app.sync.rejected$);
  },

  record(name: string, source$: Observable<unknown>) {
    const seen: unknown[] = (app.seen[name] = []);
    source$.subscribe({
      next: (value) => seen.push(value),
      error: (error) => seen.push(`error: ${error.message}`),
      complete: () => seen.push('complete'),
    });
  },

  /** As on a plain-http origin. */
  removeWebLocks() {
    delete Object.getPrototypeOf(navigator).locks;
    if (navigator.locks) throw new Error('Web Locks are still there');
  },

  /** As in a throttled tab: RxJS's timers do not fire, until the page resumes from a freeze. */
  stallTimers() {
    stalled = true;
    addEventListener('resume', () => (stalled = false), true);
  },

  /** Resolves after a round of sync, once all transactions have ended. */
  async rest() {
    await app.sync.syncNow();
    app.stallTimers();
    await app.db.transaction(app.db.objectStoreNames, 'readwrite').done;
  },

  /** Every store's entries. */
  async dump() {
    const tx = app.db.transaction(app.db.objectStoreNames);
    const stores: Record<string, [any, any][]> = {};
    for (const name of tx.objectStoreNames) {
      stores[name] = [];
      for await (const { key, value } of tx.objectStore(name)) stores[name].push([key, value]);
    }
    return stores;
  },
};

export type App = typeof app;
Object.assign(globalThis, { app });

if (typeof document === 'undefined') {
  // As an error it reaches the page, and so the test.
  addEventListener('unhandledrejection', (event) => {
    event.preventDefault();
    reportError(event.reason);
  });
  onmessage = ({ data, ports: [port] }) =>
    (0, eval)(data).then(
      (value: unknown) => port.postMessage({ value }),
      (error: unknown) => port.postMessage({ error: `${error}` }),
    );
}
