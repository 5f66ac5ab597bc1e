import { openDB, SyncManager, type SyncOptions } from '../../lib/index.js';
import { createLedger } from './ledger.js';
import { fetchThrough, type World } from './network.js';

/**
 * `items` holds documents that anyone creates, replaces and deletes. In `shared`, each device edits a field of its
 * own. In `own`, each device edits a document of its own, so that any conflict there is one with itself.
 */
export const STORES = ['items', 'shared', 'own'];

let marks = 0;
export const resetMarks = () => (marks = 0);

/** A browser profile with one or two tabs, all running the real library. */
export async function createDevice(world: World, name: string, tabCount: number, options: SyncOptions) {
  const { time, random } = world;
  const ledger = createLedger(name);
  const selfConflicts: unknown[] = [];
  let offlineUntil = 0;

  async function openTab(index: number) {
    const db = await openDB<any>(name, 1, {
      upgrade: (db) => STORES.forEach((store) => db.createObjectStore(store, { keyPath: 'id' })),
    });
    const tab = { db, frozenUntil: -Infinity, sync: undefined as unknown as SyncManager };
    const frozenUntil = () => tab.frozenUntil;
    const isOffline = () => time.now() < offlineUntil;
    tab.sync = new SyncManager(db, 'http://localhost', {
      ...options,
      scheduler: time.schedulerOf(frozenUntil),
      fetch: fetchThrough(world, { name: `${name}.${index}`, ledger, isOffline, frozenUntil }),
    });
    tab.sync.events$.subscribe((event) => {
      if (event.type === 'conflict' && event.storeName === 'own') selfConflicts.push(event);
    });
    tab.sync.start();
    return tab;
  }

  const tabs = await Promise.all(Array.from({ length: tabCount }, (_, i) => openTab(i)));

  async function writeOne(tx) {
    const store = tx.objectStore(random.pick([...STORES, 'items']));
    const id = { items: random.below(4), shared: random.below(2), own: name }[store.name as string];
    const row = await store.get(id);
    const mark = ++marks;
    const isDelete = store.name === 'items' && !!row && random.chance(0.3);
    if (store.name === 'shared' && !row) return [];
    if (isDelete) await store.delete(id);
    else if (row) await store.put({ ...row, mark, [name]: mark });
    else await store[random.pick(['add', 'put'])]({ id, mark });
    return [{ document: `${store.name}/${id}`, isDelete, mark }];
  }

  async function write() {
    const tx = random.pick(tabs).db.transaction(STORES, 'readwrite');
    const writes = [];
    for (let n = 1 + random.below(3); n; n--) writes.push(...(await writeOne(tx)));
    const aborting = random.chance(0.1);
    if (aborting) tx.abort();
    else ledger.writes.push(...writes);
    await tx.done.catch((error) => aborting || Promise.reject(error));
  }

  async function disturb() {
    const index = random.below(tabs.length);
    const { db, sync } = tabs[index];
    const kind = random.pick(['offline', 'stop', 'start', 'reload', 'freeze', 'syncNow']);
    world.trace.push(`${time.now()} ${name}.${index} ${kind}`);
    if (kind === 'offline') offlineUntil = time.now() + random.below(4000);
    if (kind === 'stop') sync.stop();
    if (kind === 'start') sync.start();
    // Rejects if the tab reloads first.
    if (kind === 'syncNow') sync.syncNow().catch(() => {});
    if (kind === 'freeze') {
      tabs[index].frozenUntil = Math.max(tabs[index].frozenUntil, time.now() + random.below(9000));
      ledger.abandonRequests();
    }
    if (kind === 'reload') {
      db.close();
      tabs[index] = await openTab(index);
    }
  }

  return { name, ledger, tabs, selfConflicts, write, disturb, goOnline: () => (offlineUntil = 0) };
}

export type Device = Awaited<ReturnType<typeof createDevice>>;
