import 'fake-indexeddb/auto';
import assert from 'node:assert/strict';
import { IDBFactory } from 'fake-indexeddb';
import { firstValueFrom } from 'rxjs';
import { restBackend, type RestOptions } from '../../../lib/backend/rest/index.js';
import type { Conflict, SyncOptions } from '../../../lib/index.js';
import { mergeFields } from '../../../lib/protocol/merge.js';
import { listChanges } from '../../../lib/outbox/changes.js';
import { seeded, virtualTime } from '../../support/virtual-time.js';
import { createApi, REFERENCES, type Traits } from './api.js';
import * as checks from './checks.js';
import { createDevice, type Device } from './device.js';
import type { World } from './network.js';

const FETCH_INTERVAL = 1500;
const PASS_EVERY = 3;

const merging = ({ base, local, remote }: Conflict) => mergeFields(base, local, remote);
const POLICIES = ['last-write-wins', 'server-wins', 'merge', merging] as const;

/** Consecutive seeds go through every policy with every lock. The rest is left to chance. */
function settingsFor(seed: number, { chance, pick }: World['random']) {
  const traits: Traits = {
    lock: (['none', 'field', 'etag'] as const)[seed % 3],
    firstId: pick([0, 1]),
    textIds: chance(0.2),
    reusesIds: chance(0.15),
    foreignKeys: chance(0.5),
    pageSize: pick([3, 8, 1000]),
    bodiless: chance(0.2),
  };
  const rest: RestOptions = {
    references: REFERENCES,
    update: chance(0.25) ? 'PUT' : 'PATCH',
    lockField: traits.lock === 'field' ? 'lock' : undefined,
    ifMatch: traits.lock === 'etag',
    changedSince: chance(0.3) ? { param: 'since', field: 'changed', passEvery: PASS_EVERY } : undefined,
  };
  const options: SyncOptions = {
    conflict: POLICIES[seed % 4],
    coalesce: chance(0.4),
    concurrency: pick([1, 2, 6]),
    fetchInterval: FETCH_INTERVAL,
    requestTimeout: 2000,
    retry: { min: 100, max: 1500 },
  };
  return { traits, rest, options, keyStyle: pick(['text', 'negative', 'small'] as const) };
}

async function quiesce(world: World, devices: Device[]) {
  world.faultRate = 0;
  for (const device of devices) device.goOnline();
  for (const { tabs } of devices) for (const { sync } of tabs) sync.start();
  const pendingOn = async ({ tabs }: Device) => (await firstValueFrom(tabs[0].sync.status$)).pending;
  for (let waited = 0; ; waited++) {
    await world.time.sleep(1000);
    const counts = await Promise.all(devices.map(pendingOn));
    if (!counts.some(Boolean)) break;
    if (waited < 60) continue;
    for (const { name, tabs } of devices) {
      for (const change of await listChanges(tabs[0].db, 0, 100))
        world.trace.push(`${name} holds ${JSON.stringify(change)}`);
    }
    assert.fail(`changes are still pending a minute after the faults ended: ${counts}`);
  }
  // Enough polls for a whole pass, after one that was under way.
  for (let poll = 0; poll <= PASS_EVERY; poll++)
    await Promise.all(devices.map(({ tabs }) => tabs[0].sync.syncNow()));
}

async function check(
  { api, violations }: World,
  devices: Device[],
  { rest, options }: ReturnType<typeof settingsFor>,
) {
  if (violations.length) throw violations[0];
  for (const device of devices) await checks.checkEqual(api, device);
  for (const device of devices) checks.checkNotes(api, device);
  // No client can tell a new document from the deleted one whose id it got. The manual says so.
  if (api.traits.reusesIds) return;

  checks.checkNoDuplicate(api);
  for (const device of devices) {
    checks.checkDeletes(api, device);
    checks.checkNoConflictWithItself(device);
    await checks.checkNothingLost(api, device);
    await checks.checkKeysKept(api, device);
  }
  // Without a lock, a PUT may overwrite what was written between its read and itself.
  const isGuarded = api.traits.lock !== 'none' || rest.update === 'PATCH';
  const names = devices.map(({ name }) => name);
  if (options.conflict !== 'last-write-wins' && isGuarded) checks.checkMerged(api, names);
}

/** Runs one seed, and returns its trace. Throws if a promise is broken, with the trace as `trace`. */
export async function simulate(seed: number, backendOf = restBackend) {
  const random = seeded(seed);
  const time = virtualTime(seed, random.below(2));
  const settings = settingsFor(seed, random);
  const faultRate = random.pick([0.02, 0.06, 0.12]);
  const world: World = {
    time,
    random,
    api: createApi(settings.traits),
    faultRate,
    trace: [],
    violations: [],
  };
  const devices: Device[] = [];
  globalThis.indexedDB = new IDBFactory();
  // For `localKey()`, so that a run depends on the seed alone.
  crypto.getRandomValues = (array: any) =>
    array.forEach((_, i) => (array[i] = Math.random() * 2 ** 32)) ?? array;

  async function live(device: Device) {
    // Few devices make one, as it costs several times as much as the rest of a run.
    const stepOfBulkWrite = random.chance(0.02) ? random.below(14) : undefined;
    for (let step = 0; step < 14; step++) {
      await time.sleep(random.below(random.pick([5, 100, 1200])));
      if (step === stepOfBulkWrite) await device.writeInBulk();
      await (random.chance(0.75) ? device.write() : device.disturb());
    }
  }

  try {
    await time.drive(async () => {
      const backend = backendOf('http://api', settings.rest);
      for (const name of ['a', 'b', 'c'].slice(0, 2 + random.below(2))) {
        devices.push(await createDevice(world, name, { ...settings, backend }));
      }
      await Promise.all(devices.map(live));
      await quiesce(world, devices);
      await check(world, devices, settings);
    });
    return world.trace;
  } catch (error) {
    const replay = `Replay: npm run simulate -- --backend rest --seed ${seed}`;
    const message = `Seed ${seed}: ${(error as Error).message}\n${JSON.stringify(settings)}\n${replay}`;
    throw Object.assign(new Error(message, { cause: error }), { trace: world.trace });
  } finally {
    for (const { tabs } of devices) for (const { db } of tabs) db.close();
    time.restore();
    delete (crypto as Partial<Crypto>).getRandomValues;
  }
}
