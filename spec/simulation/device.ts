import { openDB, SyncManager, type SyncOptions } from '../../lib/index.js';
import { createEditor, STORES } from './edits.js';
import { createLedger } from './ledger.js';
import { fetchThrough, type World } from './network.js';

const DISTURBANCES = [
  'offline',
  'stop',
  'start',
  'reload',
  'freeze',
  'syncNow',
  'resync',
  'upgrade',
  'clock',
  'portal',
  'deployment',
];
const DAY = 24 * 3_600_000;

/** A browser profile with one or two tabs, all running the real library. */
export async function createDevice(world: World, name: string, tabCount: number, options: SyncOptions) {
  const { time, random } = world;
  const ledger = createLedger(name);
  const selfConflicts: unknown[] = [];
  const editor = createEditor(world, name, options);
  let offlineUntil = 0;
  let version = 1;
  let clock = { offset: 0, setAt: -Infinity };

  async function upgrade(db, oldVersion, _newVersion, tx) {
    if (oldVersion === 0) STORES.forEach((store) => db.createObjectStore(store, { keyPath: 'id' }));
    else ledger.writes.push(...(await editor.upgrade(db, tx)));
  }

  async function openTab(index: number) {
    const db = await openDB<any>(name, version, { upgrade });
    const tab = { db, frozenUntil: -Infinity, sync: undefined as unknown as SyncManager };
    const frozenUntil = () => tab.frozenUntil;
    const isOffline = () => time.now() < offlineUntil;
    // A tab that thaws, or whose lease a jump of the clock has ended, sends on until it learns that it is deposed.
    const mayHaveTwoLeaders = () => time.now() <= tab.frozenUntil + 500 || time.now() <= clock.setAt + 4000;
    tab.sync = new SyncManager(db, 'http://localhost', {
      ...options,
      scheduler: { ...time.schedulerOf(frozenUntil), now: () => time.now() + clock.offset },
      fetch: fetchThrough(world, {
        name: `${name}.${index}`,
        ledger,
        isOffline,
        frozenUntil,
        mayHaveTwoLeaders,
      }),
    });
    tab.sync.events$.subscribe((event) => {
      if (event.type === 'conflict' && event.storeName === 'own') selfConflicts.push(event);
    });
    tab.sync.start();
    return tab;
  }

  const tabs = await Promise.all(Array.from({ length: tabCount }, (_, i) => openTab(i)));

  async function write({ inBulk = false } = {}) {
    const tx = random.pick(tabs).db.transaction(STORES, 'readwrite');
    const writes = inBulk ? await editor.writeInBulk(tx) : [];
    for (let n = 1 + random.below(3); n; n--) writes.push(...(await editor.writeOne(tx)));
    const aborting = random.chance(0.1);
    if (aborting) tx.abort();
    else ledger.writes.push(...writes);
    await tx.done.catch((error) => aborting || Promise.reject(error));
  }

  async function disturb() {
    const index = random.below(tabs.length);
    const { db, sync } = tabs[index];
    const kind = random.pick(DISTURBANCES);
    world.trace.push(`${time.now()} ${name}.${index} ${kind}`);
    if (kind === 'offline') offlineUntil = time.now() + random.below(4000);
    if (kind === 'stop') sync.stop();
    if (kind === 'start') sync.start();
    // Rejects if the tab reloads first.
    if (kind === 'syncNow') sync.syncNow().catch(() => {});
    if (kind === 'resync') sync.resync().catch(() => {});
    if (kind === 'portal') world.portalUntil = time.now() + random.below(1500);
    // Once only: a 404 before a poll that succeeds, and another one after it, are rightly taken as final.
    if (kind === 'deployment') world.deploymentUntil ||= time.now() + random.below(3000);
    if (kind === 'clock') {
      clock = { offset: random.pick([-400 * DAY, -3000, 0, 3000, 400 * DAY]), setAt: time.now() };
      ledger.abandonRequests();
    }
    if (kind === 'upgrade') {
      for (const tab of tabs) tab.db.close();
      version++;
      for (const i of tabs.keys()) tabs[i] = await openTab(i);
    }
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
