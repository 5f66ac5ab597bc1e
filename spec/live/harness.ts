import type { Observable, Subscription } from 'rxjs';
import { unwrap } from '../../lib/index.js';
import '../support/database.js';

const cleanups: (() => void)[] = [];

/** Deliveries to other tabs. They wait here until a test makes them, in any order. */
export const mail: { message: any; deliver(): void }[] = [];
export const deliverMail = () => mail.splice(0).forEach(({ deliver }) => deliver());

const channels = new Set<HeldChannel>();
class HeldChannel {
  onmessage?: (event: { data: unknown }) => void;
  constructor() {
    channels.add(this);
  }
  postMessage(data: unknown) {
    for (const other of channels) {
      const message = structuredClone(data);
      if (other !== this) mail.push({ message, deliver: () => other.onmessage?.({ data: message }) });
    }
  }
  close() {
    channels.delete(this);
  }
}

/** The page's `pageshow` listeners. Whatever follows commits has one. */
export const pageListeners = new Set<(event: unknown) => void>();
export const restorePage = () => [...pageListeners].forEach((listener) => listener({ persisted: true }));

Object.assign(globalThis, {
  BroadcastChannel: HeldChannel,
  addEventListener: (_: string, listener: any) => pageListeners.add(listener),
  removeEventListener: (_: string, listener: any) => pageListeners.delete(listener),
});

let otherLibrary: any;
jest.isolateModules(() => (otherLibrary = jest.requireActual('../../lib/db/open.js')));

/** A connection from a second copy of the library, which reaches this one by `mail` alone. */
export async function otherTab(db: { name: string }) {
  const other = await otherLibrary.openDB(db.name);
  cleanups.push(() => other.close());
  return other;
}

/** The method of each request made in a read-only transaction. */
export const reads: string[] = [];
for (const { prototype } of [IDBObjectStore, IDBIndex] as any[]) {
  for (const method of ['get', 'getKey', 'getAll', 'getAllKeys', 'count', 'openCursor', 'openKeyCursor']) {
    const original = prototype[method];
    prototype[method] = function (...args: unknown[]) {
      if ((this.objectStore ?? this).transaction.mode === 'readonly') reads.push(method);
      return original.apply(this, args);
    };
  }
}

/** Waits until no query is reading: a write transaction starts only after the reads ahead of it. */
export async function settle(db: any) {
  const raw = unwrap(db) as unknown as IDBDatabase;
  for (let before = -1; before !== reads.length;) {
    before = reads.length;
    const tx = IDBDatabase.prototype.transaction.call(raw, [...raw.objectStoreNames], 'readwrite');
    await new Promise((resolve) => (tx.oncomplete = resolve));
  }
}

/** The reads that `action` causes. */
export async function readsOf(db: any, action: () => unknown) {
  await settle(db);
  const start = reads.length;
  await action();
  await settle(db);
  return reads.slice(start);
}

/** Subscribes until the test ends. */
export function record<T>(source$: Observable<T>) {
  const seen = {
    values: [] as T[],
    last: undefined as any,
    error: undefined as any,
    completed: false,
    subscription: undefined as unknown as Subscription,
  };
  seen.subscription = source$.subscribe({
    next: (value) => seen.values.push((seen.last = value)),
    error: (error) => (seen.error = error),
    complete: () => (seen.completed = true),
  });
  cleanups.push(() => seen.subscription.unsubscribe());
  return seen;
}

/** Puts rows in one transaction. */
export async function putAll(db: any, rows: unknown[], storeName = 'items') {
  const tx = db.transaction(storeName, 'readwrite', { track: false });
  await Promise.all([...rows.map((row) => tx.store.put(row)), tx.done]);
}

export const ids = (rows: readonly any[]) => rows.map(({ id }) => id);

export function cleanUp() {
  cleanups.splice(0).forEach((cleanup) => cleanup());
  mail.length = reads.length = 0;
}
afterEach(cleanUp);
