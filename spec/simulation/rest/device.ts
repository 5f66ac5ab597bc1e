import { store, type Backend, type SyncOptions } from '../../../lib/index.js';
import { onNewLeader } from '../doubt.js';
import { renamed, renaming } from '../rename.js';
import { inBackground, openTab } from '../tab.js';
import { STORES } from './api.js';
import { createEditor } from './edits.js';
import { fetchThrough, type World } from './network.js';
import { NAMES, type Settings } from './settings.js';

const DISTURBANCES = ['offline', 'stop', 'start', 'crash', 'crash', 'syncNow', 'resync', 'expire', 'refresh'];

/** A browser profile with one or two tabs, all running the real library. */
export async function createDevice(world: World, name: string, backend: Backend, settings: Settings) {
  const { time, random, trace, api } = world;
  const { app, options } = settings;
  const { writes, ...editor } = createEditor(world, name, settings);
  const conflicts: { storeName: string; key: IDBValidKey }[] = [];
  /** Version 2 of the app has other names for the fields that the other users edit. The API's stay. */
  const newNames = NAMES.filter((other) => other !== name).map((other) => [other, `by_${other}`]);
  const codec = renaming(newNames);
  let version = 1;
  let offlineUntil = 0;
  let expiredUntil = 0;
  let expiries = 0;
  const isSignedIn = () => time.now() >= expiredUntil;
  let connections = 0;
  /** How many notes may have been applied for all that the device knows, so that another's can pass for them. */
  let notesInDoubt = 0;

  const countNotes = () => ({
    written: writes.filter(({ store }) => store === 'notes').length,
    created: api.log.filter(({ store, device }) => store === 'notes' && device === name).length,
    inDoubt: notesInDoubt,
  });

  function doubtPendingNotes() {
    const { written, created } = countNotes();
    notesInDoubt = Math.max(notesInDoubt, written - created);
  }

  /** With the upgrade, a filtered store comes to hold only the device's own notes. */
  const filtersNotes = () => app.notes === 'filtered' && (version === 2 || !app.upgrades);

  const storeOptions = (): SyncOptions['stores'] => ({
    ...(version === 2 && { projects: codec, tasks: codec }),
    ...(filtersNotes() && { notes: { params: { tag: name } } }),
  });

  async function upgrade(db, oldVersion: number, _newVersion, tx) {
    if (oldVersion === 0) return STORES.forEach((store) => db.createObjectStore(store, { keyPath: 'id' }));
    for (const store of [tx.objectStore('projects'), tx.objectStore('tasks')]) {
      for (const row of await store.getAll()) await store.put(renamed(row, newNames));
    }
  }

  function declared() {
    const migrate = (document) => renamed(document, newNames);
    return {
      stores: Object.fromEntries(STORES.map((name) => [name, store(storeOptions()![name])])),
      migrations: { 2: { projects: migrate, tasks: migrate } },
    };
  }

  async function startTab(index: number) {
    const connection = ++connections;
    const fetch = fetchThrough(world, {
      device: name,
      isOffline: () => time.now() < offlineUntil,
      isExpired: () => time.now() < expiredUntil,
      onDoubt(url, { method }) {
        if (method === 'POST' && url.endsWith('/notes')) notesInDoubt++;
      },
    });
    const ofTab = { ...options, stores: storeOptions(), scheduler: time.scheduler, fetch };
    if (api.traits.expiry === 'guest') Object.assign(ofTab, { isSignedIn });
    const declaration = app.migrates && version === 2 ? declared() : undefined;
    const tab = await openTab({ ...app, name, version, upgrade, declaration, backend, options: ofTab });
    tab.sync.events$.subscribe((event) => {
      if (event.type === 'conflict') conflicts.push(event);
      if (event.type === 'conflict' || event.type === 'rejected') {
        trace.push(`${time.now()} ${name} ${JSON.stringify(event)}`);
      }
    });
    onNewLeader(tab, time, doubtPendingNotes);
    tab.sync.start();
    return { ...tab, tab: `${name}${index}`, connection };
  }

  const tabs = await Promise.all(Array.from({ length: 1 + random.below(2) }, (_, i) => startTab(i)));

  async function write({ inBulk = false } = {}) {
    const tab = random.pick(tabs);
    const tx = tab.db.transaction(STORES, 'readwrite');
    if (inBulk) await editor.writeInBulk(tx, tab);
    else for (let n = 1 + random.below(3); n; n--) await editor.writeOne(tx, tab);
    await tx.done;
  }

  async function disturb() {
    const index = random.below(tabs.length);
    const { sync, close } = tabs[index];
    const kind = random.pick(DISTURBANCES);
    trace.push(`${time.now()} ${name}.${index} ${kind}`);
    if (kind === 'offline') offlineUntil = time.now() + random.below(4000);
    if (kind === 'expire' && isSignedIn()) expiries++;
    if (kind === 'expire') expiredUntil = Math.max(expiredUntil, time.now() + random.below(4000));
    if (kind === 'refresh' && writes.length) {
      const { store, key } = random.pick(writes);
      // It fails whenever the network does.
      sync.refresh(store, key).then(undefined, () => {});
    }
    if (kind === 'stop') sync.stop();
    if (kind === 'start') sync.start();
    if (kind === 'syncNow') inBackground(sync.syncNow());
    if (kind === 'resync') inBackground(sync.resync());
    if (kind === 'crash') {
      close();
      tabs[index] = await startTab(index);
    }
  }

  async function installUpgrade() {
    trace.push(`${time.now()} ${name} upgrade`);
    for (const tab of tabs) tab.close();
    version = 2;
    for (const i of tabs.keys()) tabs[i] = await startTab(i);
  }

  return {
    name,
    tabs,
    writes,
    conflicts,
    countNotes,
    countExpiries: () => expiries,
    /** A row with the API's names for its fields. */
    encode: codec.encode,
    /** Whether the device should have one of the API's documents. */
    pulls: (store: string, { tag }) => store !== 'notes' || !filtersNotes() || tag === name,
    write,
    disturb,
    installUpgrade,
    goOnline() {
      offlineUntil = 0;
      expiredUntil = Math.min(expiredUntil, time.now());
    },
  };
}

export type Device = Awaited<ReturnType<typeof createDevice>>;
