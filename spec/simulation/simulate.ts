import 'fake-indexeddb/auto';
import assert from 'node:assert/strict';
import { IDBFactory } from 'fake-indexeddb';
import { countChanges } from '../../lib/outbox/changes.js';
import { createSyncServer, sqliteStorage } from '../../lib/server/index.js';
import { fillQuota } from '../support/full-quota.js';
import { seeded, virtualTime } from '../support/virtual-time.js';
import { checkDevice } from './checks.js';
import { COUNTERS } from './counters.js';
import { createDevice, type Device } from './device.js';
import { resetMarks } from './edits.js';
import type { World } from './network.js';
import { FETCH_INTERVAL, settingsFor, type Settings } from './settings.js';

const ask = (world: World, path: string, body?: unknown) =>
  world.time.outside(async () => {
    const init = body
      ? { method: 'POST', body: JSON.stringify(body), headers: { 'Content-Type': 'application/json' } }
      : {};
    return (await world.server.fetch(new Request(`http://localhost${path}`, init))).json();
  });

async function quiesce(world: World, devices: Device[]) {
  Object.assign(world, { faultRate: 0, portalUntil: 0, deploymentUntil: 0 });
  for (const device of devices) device.recover();
  for (let waited = 0; ; waited++) {
    const counts = await Promise.all(devices.map(({ tabs }) => countChanges(tabs[0].db)));
    if (!counts.some(Boolean) && !world.writesUnderWay) break;
    assert.ok(waited < 60, `changes are still pending a minute after the faults ended: ${counts}`);
    await world.time.sleep(1000);
  }
  // A poll that was under way may still fail or be held, and a stale lease may have to run out first.
  for (const { tabs } of devices) await tabs[0].sync.syncNow();
  await world.time.sleep(FETCH_INTERVAL + 500);
}

async function check(world: World, devices: Device[], settings: Settings) {
  if (world.violations.length) throw world.violations[0];
  const onServer = {};
  for (const store of Object.keys(settings.options.stores!)) {
    const { data } = await ask(world, `/${store}?size=100`);
    onServer[store] = data.filter(({ version }) => version !== -1).sort((a, b) => (a.id < b.id ? -1 : 1));
  }
  for (const device of devices) await checkDevice(world, device, onServer, settings);
}

/** Runs one seed, and returns what the network saw. Throws if a promise is broken, with that trace as `trace`. */
export async function simulate(seed: number) {
  const random = seeded(seed);
  const time = virtualTime(seed, random.below(2));
  const settings = settingsFor(seed, random);
  const { app, options } = settings;
  const faultRate = random.pick([0.02, 0.06, 0.12]);
  const server = createSyncServer({
    storage: sqliteStorage(':memory:'),
    authorize: (_scope, { store }) => !['items', 'shared'].includes(store) || !random.chance(world.faultRate),
  });
  // A backend with a live feed answers with the document.
  const bodiless = !options.live && random.chance(0.5);
  const world: World = {
    time,
    random,
    server,
    faultRate: 0,
    writesUnderWay: 0,
    bodiless,
    portalUntil: 0,
    deploymentUntil: 0,
    answers: [],
    trace: [],
    violations: [],
  };
  const devices: Device[] = [];
  globalThis.indexedDB = new IDBFactory();
  resetMarks();
  const removeQuota = fillQuota((name) => devices.some((device) => device.name === name && device.isFull()));

  async function live(device: Device) {
    // Few devices make one, as it costs as much as all other writes of a run.
    const stepOfBulkWrite = random.chance(0.04) ? random.below(20) : undefined;
    for (let step = 0; step < 20; step++) {
      await time.sleep(random.below(random.pick([5, 100, 800])));
      if (step === stepOfBulkWrite) await device.write({ inBulk: true });
      await (random.chance(0.72) ? device.write() : device.disturb());
    }
  }

  try {
    await time.drive(async () => {
      // Nobody edits the last, so only a pull from the start brings it back after an upgrade.
      for (const id of [0, 1, 2]) await ask(world, '/shared', { id });
      if (app.hasCounters) for (const id of COUNTERS) await ask(world, '/counters', { id, count: 0 });
      if (app.hasProfile) await ask(world, '/profile', { id: 'me' });
      world.faultRate = faultRate;
      for (const name of ['a', 'b', 'c', 'd'].slice(0, 3 + random.below(2))) {
        devices.push(await createDevice(world, name, 1 + random.below(2), settings));
      }
      await Promise.all(devices.map(live));
      await quiesce(world, devices);
      await check(world, devices, settings);
    });
    return world.trace;
  } catch (error) {
    const shown = JSON.stringify({
      ...app,
      ...options,
      stores: undefined,
      conflict: (options.conflict as any).name ?? options.conflict,
      bodiless,
    });
    const message = `Seed ${seed}: ${(error as Error).message}\n${shown}\nReplay: npm run simulate -- --backend plain --seed ${seed}`;
    throw Object.assign(new Error(message, { cause: error }), { trace: world.trace });
  } finally {
    for (const { tabs } of devices) for (const tab of tabs) tab.close();
    removeQuota();
    time.restore();
    await server.close();
  }
}
