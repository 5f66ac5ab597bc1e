import 'fake-indexeddb/auto';
import assert from 'node:assert/strict';
import { IDBFactory } from 'fake-indexeddb';
import { firstValueFrom } from 'rxjs';
import type { Conflict, SyncOptions } from '../../lib/index.js';
import { countChanges } from '../../lib/outbox/changes.js';
import { createSyncServer, sqliteStorage } from '../../lib/server/index.js';
import { seeded, virtualTime } from '../support/virtual-time.js';
import { createDevice, type Device } from './device.js';
import { resetMarks, STORES } from './edits.js';
import type { World } from './network.js';

const FETCH_INTERVAL = 1500;

/** What an app might write in place of `'merge'`. */
const byField = ({ base = {}, local, remote }: Conflict) => ({
  ...remote,
  ...Object.fromEntries(Object.entries(local).filter(([name, value]) => value !== base[name])),
});

const POLICIES = ['last-write-wins', 'server-wins', 'merge', 'deep-merge', byField] as const;

/** Consecutive seeds go through every policy, with coalescing on and off. The rest is left to chance. */
function optionsFor(seed: number, { chance, pick }: World['random']): SyncOptions {
  return {
    conflict: POLICIES[seed % 5],
    coalesce: seed % 10 >= 5,
    stores: Object.fromEntries(STORES.map((store) => [store, { dates: ['at'] }])),
    batch: chance(0.3) && { size: pick([2, 250]) },
    idempotencyKeys: chance(0.3),
    live: chance(0.4),
    concurrency: pick([1, 2, 6]),
    laneOf: chance(0.3) ? ({ value }) => value && value.mark % 3 : undefined,
    fetchInterval: FETCH_INTERVAL,
    requestTimeout: 2000,
    retry: { min: 100, max: 1500 },
    // Small pages, so that polls take several.
    buildFetchParams: (_store, offset) =>
      new URLSearchParams({
        size: '2',
        ...(offset && { after: offset.updatedAt, after_id: `${offset.id}` }),
      }),
  };
}

const ask = (world: World, path: string, body?: unknown) =>
  world.time.outside(async () => {
    const init = body
      ? { method: 'POST', body: JSON.stringify(body), headers: { 'Content-Type': 'application/json' } }
      : {};
    return (await world.server.fetch(new Request(`http://localhost${path}`, init))).json();
  });

async function quiesce(world: World, devices: Device[]) {
  Object.assign(world, { faultRate: 0, portalUntil: 0, deploymentUntil: 0 });
  for (const device of devices) device.goOnline();
  for (const { tabs } of devices) for (const { sync } of tabs) sync.start();
  for (const { tabs } of devices)
    for (const tab of tabs) tab.frozenUntil = Math.min(tab.frozenUntil, world.time.now());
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

async function check(world: World, devices: Device[], options: SyncOptions) {
  if (world.violations.length) throw world.violations[0];
  const onServer = {};
  for (const store of STORES) {
    const { data } = await ask(world, `/${store}?size=100`);
    onServer[store] = data.filter(({ version }) => version !== -1).sort((a, b) => (a.id < b.id ? -1 : 1));
  }

  for (const { name, ledger, tabs, selfConflicts } of devices) {
    const [{ db, sync }] = tabs;
    ledger.checkNothingLost(
      await firstValueFrom(sync.rejected$),
      !!options.coalesce || options.conflict === byField,
    );
    assert.equal(selfConflicts.length, 0, `${name} had a conflict with itself`);

    for (const store of STORES) {
      const sorted = (rows) => JSON.stringify(rows.map((row) => Object.entries(row).sort()));
      assert.equal(
        sorted(await db.getAll(store)),
        sorted(onServer[store]),
        `${name} differs from the server in ${store}`,
      );
      const hasDate = ({ mark, at }) => mark === undefined || at instanceof Date;
      assert.ok((await db.getAll(store)).every(hasDate), `${name} has a date as text in ${store}`);
    }
    assert.equal(
      await db.count('_local_offsets', IDBKeyRange.bound(['held'], ['held', []])),
      0,
      `${name} still holds a copy`,
    );

    if (options.conflict === 'last-write-wins') continue;
    for (const shared of onServer['shared']) {
      const last = ledger.writes.findLast(
        (write) => write.document === `shared/${shared.id}` && write.applied,
      );
      if (!last) continue;
      assert.ok(shared[name] >= last.mark, `${name}'s field of shared/${shared.id} did not survive`);
      if (options.conflict !== 'deep-merge') continue;
      const item = shared.checks.find(({ id }) => id === name);
      assert.ok(item?.mark >= last.mark, `${name}'s item in the list of shared/${shared.id} did not survive`);
    }
  }
}

/** Runs one seed, and returns what the network saw. Throws if a promise is broken, with that trace as `trace`. */
export async function simulate(seed: number) {
  const random = seeded(seed);
  const time = virtualTime(seed, random.below(2));
  const options = optionsFor(seed, random);
  const faultRate = random.pick([0.02, 0.06, 0.12]);
  const server = createSyncServer({
    storage: sqliteStorage(':memory:'),
    authorize: (_scope, { store }) => store === 'own' || !random.chance(world.faultRate),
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
    trace: [],
    violations: [],
  };
  const devices: Device[] = [];
  globalThis.indexedDB = new IDBFactory();
  resetMarks();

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
      world.faultRate = faultRate;
      for (const name of ['a', 'b', 'c', 'd'].slice(0, 3 + random.below(2))) {
        devices.push(await createDevice(world, name, 1 + random.below(2), options));
      }
      await Promise.all(devices.map(live));
      await quiesce(world, devices);
      await check(world, devices, options);
    });
    return world.trace;
  } catch (error) {
    const settings = JSON.stringify({
      ...options,
      stores: undefined,
      conflict: (options.conflict as any).name ?? options.conflict,
      bodiless,
    });
    const message = `Seed ${seed}: ${(error as Error).message}\n${settings}\nReplay: npm run simulate -- --backend plain --seed ${seed}`;
    throw Object.assign(new Error(message, { cause: error }), { trace: world.trace });
  } finally {
    for (const { tabs } of devices) for (const { db } of tabs) db.close();
    time.restore();
    await server.close();
  }
}
