import { openDB, SyncManager, type Backend, type SyncOptions } from '../../../lib/index.js';
import { PACK_SIZE } from '../../../lib/outbox/packs/pack.js';
import { referencesOf, STORES } from './api.js';
import { fetchThrough, type World } from './network.js';

/** A committed local write. A `tag` names one document everywhere, whatever its key and its id. */
export interface Write {
  kind: 'create' | 'edit' | 'delete';
  store: string;
  tag: string;
  key: IDBValidKey;
  /** Rises with each write. Creates and edits put it into the field of the device's name. */
  mark: number;
}

/** How the app makes keys. Small numbers are soon the ids of other documents too. */
export const KEY_STYLES = {
  text: (mark: number) => `${mark}-key`,
  negative: (mark: number) => -mark,
  small: (_mark: number, taken: unknown[]) =>
    Math.max(0, ...taken.filter((key) => typeof key === 'number')) + 1,
};

export interface DeviceSetup {
  backend: Backend;
  options: SyncOptions;
  keyStyle: keyof typeof KEY_STYLES;
}

/** Only its maker changes such a document, so any conflict there is one of a device with itself. */
export const isPrivate = (tag: string) => tag.endsWith('!');

/** A browser profile with one or two tabs, all running the real library. */
export async function createDevice(world: World, name: string, { backend, options, keyStyle }: DeviceSetup) {
  const { time, random, trace } = world;
  const writes: Write[] = [];
  const conflicts: { storeName: string; key: IDBValidKey }[] = [];
  let offlineUntil = 0;
  let marks = 0;

  async function openTab() {
    const db = await openDB<any>(name, 1, {
      upgrade: (db) => STORES.forEach((store) => db.createObjectStore(store, { keyPath: 'id' })),
    });
    const fetch = fetchThrough(world, name, () => time.now() < offlineUntil);
    const sync = new SyncManager(db, backend, { ...options, scheduler: time.scheduler, fetch });
    sync.events$.subscribe((event) => {
      if (event.type === 'conflict') conflicts.push(event);
      if (event.type === 'conflict' || event.type === 'rejected') {
        trace.push(`${time.now()} ${name} ${JSON.stringify(event)}`);
      }
    });
    sync.start();
    return { db, sync };
  }

  const tabs = await Promise.all(Array.from({ length: 1 + random.below(2) }, openTab));

  const rowsOf = (tx, store: string): Promise<any[]> => tx.objectStore(store).getAll();

  /** Points some reference fields at documents that this device has, pushed or not. */
  async function someReferences(tx, store: string) {
    const fields = {};
    for (const [field, target] of referencesOf(store)) {
      const rows = await rowsOf(tx, target);
      if (!rows.length || random.chance(0.6)) continue;
      const [one, other] = [random.pick(rows), random.pick(rows)];
      fields[field] = field === 'related' ? [one.id, other.id] : one.id;
      fields[`${field}Tags`] = field === 'related' ? [one.tag, other.tag] : one.tag;
    }
    return fields;
  }

  async function writeOne(tx): Promise<Write> {
    const store = random.pick([...STORES, 'tasks', 'projects']);
    const objects = tx.objectStore(store);
    const rows = await rowsOf(tx, store);
    const editable = rows.filter(({ tag }) => !isPrivate(tag) || tag.startsWith(name));
    const mark = ++marks;

    if (store === 'notes' || !editable.length || random.chance(0.35)) {
      const key = KEY_STYLES[keyStyle](mark, [...rows.map(({ id }) => id), ...writes.map(({ key }) => key)]);
      // A device's notes are all alike, so that one could be taken for another.
      const tag = store === 'notes' ? name : `${name}${mark}${random.pick(['', '!'])}`;
      const fields = store === 'notes' ? {} : { [name]: mark, ...(await someReferences(tx, store)) };
      await objects.add({ id: key, tag, ...fields });
      return { kind: 'create', store, tag, key, mark };
    }
    const row = random.pick(editable);
    const written = { store, tag: row.tag, key: row.id, mark };
    if (random.chance(0.2)) {
      await objects.delete(row.id);
      return { kind: 'delete', ...written };
    }
    const references = await someReferences(tx, store);
    await objects.put({ ...row, [name]: mark, editedTag: `${row.tag} ${name}${mark}`, ...references });
    return { kind: 'edit', ...written };
  }

  async function write() {
    const tx = random.pick(tabs).db.transaction(STORES, 'readwrite');
    for (let n = 1 + random.below(3); n; n--) {
      writes.push(await writeOne(tx));
      trace.push(`${time.now()} ${name} ${JSON.stringify(writes.at(-1))}`);
    }
    await tx.done;
  }

  /** Creates enough tasks at once to fill a pack. */
  async function writeInBulk() {
    const tx = random.pick(tabs).db.transaction(STORES, 'readwrite');
    const taken = (await rowsOf(tx, 'tasks')).map(({ id }) => id);
    const tasks = [];
    while (tasks.length < 2.5 * PACK_SIZE) {
      const mark = ++marks;
      const key = KEY_STYLES[keyStyle](mark, [...taken, ...writes.map(({ key }) => key)]);
      const tag = `${name}${mark}`;
      tasks.push({ id: key, tag, [name]: mark, ...(await someReferences(tx, 'tasks')) });
      writes.push({ kind: 'create', store: 'tasks', tag, key, mark });
    }
    trace.push(`${time.now()} ${name} creates ${JSON.stringify(tasks)}`);
    await Promise.all([...tasks.map((task) => tx.objectStore('tasks').add(task)), tx.done]);
  }

  async function disturb() {
    const index = random.below(tabs.length);
    const { db, sync } = tabs[index];
    const kind = random.pick(['offline', 'stop', 'start', 'crash', 'crash', 'syncNow']);
    trace.push(`${time.now()} ${name}.${index} ${kind}`);
    if (kind === 'offline') offlineUntil = time.now() + random.below(4000);
    if (kind === 'stop') sync.stop();
    if (kind === 'start') sync.start();
    // Rejects if the tab crashes first.
    if (kind === 'syncNow') sync.syncNow().catch(() => {});
    if (kind === 'crash') {
      db.close();
      tabs[index] = await openTab();
    }
  }

  return { name, tabs, writes, conflicts, write, writeInBulk, disturb, goOnline: () => (offlineUntil = 0) };
}

export type Device = Awaited<ReturnType<typeof createDevice>>;
