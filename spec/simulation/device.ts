import { watch } from '../../lib/index.js';
import { ranOutOfSpace } from '../support/full-quota.js';
import { createCounting } from './counters.js';
import { onNewLeader } from './doubt.js';
import { createEditor, STORES } from './edits.js';
import { createLedger, type Write } from './ledger.js';
import { fetchThrough, type World } from './network.js';
import type { Settings } from './settings.js';
import { inBackground, openTab, type Tab } from './tab.js';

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
export async function createDevice(world: World, name: string, tabCount: number, { app, options }: Settings) {
  const { time, random } = world;
  const ledger = createLedger(name);
  const selfConflicts: unknown[] = [];
  /** For each rejected change, how many of the world's `answers` there were when that was announced. */
  const answersAtRejection = new Map<number, number>();
  const editor = createEditor(world, name, options);
  const counting = createCounting(world, name);
  const disturbances = app.fillsQuota ? [...DISTURBANCES, 'quota', 'quota'] : DISTURBANCES;
  let offlineUntil = 0;
  let fullUntil = -Infinity;
  let version = 1;
  let connections = 0;
  let clock = { offset: 0, setAt: -Infinity };

  async function upgrade(db, oldVersion, _newVersion, tx) {
    if (oldVersion > 0) return void ledger.writes.push(...(await editor.upgrade(db, tx)));
    for (const store of Object.keys(options.stores!)) db.createObjectStore(store, { keyPath: 'id' });
    if (app.hasProfile) db.createObjectStore('profile');
  }

  /** With the quota full, a row cannot take the version of its acknowledgement. The manual says so. */
  const mayLagBehind = () => fullUntil > -Infinity;

  function observe(tab: Tab) {
    tab.sync.events$.subscribe((event) => {
      if (event.type === 'conflict' && event.storeName === 'own' && !mayLagBehind())
        selfConflicts.push(event);
      if (event.type === 'rejected') answersAtRejection.set(event.id, world.answers.length);
    });
    onNewLeader(tab, time, counting.doubt);
    if (!app.hasProfile) return;
    let hadProfile = false;
    watch(tab.db, 'profile', 'me').subscribe((profile) => {
      if (hadProfile && !profile) world.violations.push(new Error(`${name}'s profile was removed`));
      hadProfile = !!profile;
    });
  }

  async function startTab(index: number) {
    const state = { frozenUntil: -Infinity, connection: ++connections };
    const frozenUntil = () => state.frozenUntil;
    const fetch = fetchThrough(world, {
      device: name,
      name: `${name}.${index}`,
      ledger,
      isOffline: () => time.now() < offlineUntil,
      frozenUntil,
      // A tab sends on until it learns that it is deposed: after a thaw, a jump of the clock, or a lease that a full
      // quota kept it from renewing.
      mayHaveTwoLeaders: () =>
        time.now() <= Math.max(state.frozenUntil + 500, clock.setAt + 4000, fullUntil + 2000),
      onDoubt: counting.doubt,
    });
    const scheduler = { ...time.schedulerOf(frozenUntil), now: () => time.now() + clock.offset };
    const setup = { ...app, name, version, upgrade, backend: 'http://localhost' };
    const tab = await openTab({ ...setup, options: { ...options, scheduler, fetch } });
    observe(tab);
    tab.sync.start();
    return Object.assign(state, tab);
  }

  const tabs = await Promise.all(Array.from({ length: tabCount }, (_, i) => startTab(i)));
  const isFull = () => time.now() < fullUntil;

  async function write({ inBulk = false } = {}) {
    const { db, connection } = random.pick(tabs);
    if (app.hasCounters && !isFull()) ledger.writes.push(...(await counting.addOne(db)));
    const tx = db.transaction(STORES, 'readwrite');
    const aborting = random.chance(0.1);

    async function fill(): Promise<Write[]> {
      const writes = inBulk ? await editor.writeInBulk(tx) : [];
      for (let n = 1 + random.below(3); n; n--) writes.push(...(await editor.writeOne(tx, connection)));
      if (aborting) tx.abort();
      return writes;
    }
    try {
      const [writes] = await Promise.all([fill(), tx.done]);
      ledger.writes.push(...writes.map((write) => ({ ...write, connection })));
    } catch (error) {
      if (!ranOutOfSpace(tx) && !(aborting && (error as Error).name === 'AbortError')) throw error;
    }
  }

  async function disturb() {
    const index = random.below(tabs.length);
    const { sync, close } = tabs[index];
    const kind = random.pick(disturbances);
    world.trace.push(`${time.now()} ${name}.${index} ${kind}`);
    if (kind === 'offline') offlineUntil = time.now() + random.below(4000);
    if (kind === 'stop') sync.stop();
    if (kind === 'start') sync.start();
    if (kind === 'syncNow') inBackground(sync.syncNow());
    if (kind === 'resync') inBackground(sync.resync());
    if (kind === 'portal') world.portalUntil = time.now() + random.below(1500);
    // Once only: a 404 before a poll that succeeds, and another one after it, are rightly taken as final.
    if (kind === 'deployment') world.deploymentUntil ||= time.now() + random.below(3000);
    if (kind === 'quota') {
      fullUntil = time.now() + random.below(2000);
      // What an answer has shown cannot be stored meanwhile.
      counting.doubt();
    }
    if (kind === 'clock') {
      clock = { offset: random.pick([-400 * DAY, -3000, 0, 3000, 400 * DAY]), setAt: time.now() };
      ledger.abandonRequests();
    }
    if (kind === 'upgrade') {
      freeSpace();
      for (const tab of tabs) tab.close();
      version++;
      for (const i of tabs.keys()) tabs[i] = await startTab(i);
    }
    if (kind === 'freeze') {
      tabs[index].frozenUntil = Math.max(tabs[index].frozenUntil, time.now() + random.below(9000));
      ledger.abandonRequests();
    }
    if (kind === 'reload') {
      close();
      tabs[index] = await startTab(index);
    }
  }

  function freeSpace() {
    fullUntil = Math.min(fullUntil, time.now());
  }

  /** Ends the faults that last. */
  function recover() {
    offlineUntil = 0;
    freeSpace();
    for (const tab of tabs) {
      tab.sync.start();
      tab.frozenUntil = Math.min(tab.frozenUntil, time.now());
    }
  }

  return {
    name,
    ledger,
    tabs,
    selfConflicts,
    answersAtRejection,
    counting,
    isFull,
    mayLagBehind,
    write,
    disturb,
    recover,
  };
}

export type Device = Awaited<ReturnType<typeof createDevice>>;
