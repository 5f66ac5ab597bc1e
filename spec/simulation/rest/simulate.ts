import 'fake-indexeddb/auto';
import assert from 'node:assert/strict';
import { IDBFactory } from 'fake-indexeddb';
import { firstValueFrom } from 'rxjs';
import { restBackend } from '../../../lib/backend/rest/index.js';
import { listChanges } from '../../../lib/outbox/changes.js';
import { seeded, virtualTime } from '../../support/virtual-time.js';
import { createApi } from './api.js';
import * as checks from './checks.js';
import { createDevice, type Device } from './device.js';
import type { World } from './network.js';
import { NAMES, PASS_EVERY, settingsFor, type Settings } from './settings.js';

const STEPS = 12;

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

/** Which edits must survive depends on the policy, the lock and the method. */
async function checkEditsSurvive({ api }: World, devices: Device[], { rest, options }: Settings) {
  const { lock } = api.traits;
  const overwrites = options.conflict === 'last-write-wins';
  const patches = rest.update === 'PATCH';
  // Without a lock, a PUT may overwrite what was written between its read and itself. Under the default policy,
  // only a PATCH that no lock stops leaves the other fields alone.
  if (overwrites ? !patches || lock === 'field' : !patches && lock === 'none') return;

  checks.checkMerged(api, NAMES, (document, name) => document[name]);
  if (overwrites) return;
  for (const device of devices) await checks.checkTabsMerged(api, device);
  // The list is one field, so only a lock keeps two writes of it apart.
  if (lock === 'none') return;
  checks.checkMerged(api, NAMES, (document, name) => document.checks?.find(({ id }) => id === name)?.mark);
}

async function check(world: World, devices: Device[], settings: Settings) {
  const { api, violations } = world;
  if (violations.length) throw violations[0];
  for (const device of devices) {
    await checks.checkEqual(api, device);
    checks.checkNotes(device, settings.app.notes === 'alike');
    for (const tab of device.tabs) await tab.checkQueries();
  }
  // No client can tell a new document from the deleted one whose id it got. The manual says so.
  if (api.traits.reusesIds) return;

  checks.checkNoDuplicate(api);
  for (const device of devices) {
    checks.checkDeletes(api, device);
    checks.checkNoConflictWithItself(api, device);
    await checks.checkNothingLost(api, device);
    await checks.checkRejections(api, device, settings.options.conflict);
    await checks.checkKeysKept(api, device);
  }
  await checkEditsSurvive(world, devices, settings);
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
    const stepOfBulkWrite = random.chance(0.015) ? random.below(STEPS) : undefined;
    const stepOfUpgrade = settings.app.upgrades ? STEPS - 1 - random.below(STEPS / 2) : undefined;
    for (let step = 0; step < STEPS; step++) {
      await time.sleep(random.below(random.pick([5, 100, 1200])));
      if (step === stepOfBulkWrite) await device.write({ inBulk: true });
      await (random.chance(0.75) ? device.write() : device.disturb());
      if (step === stepOfUpgrade) await device.installUpgrade();
    }
  }

  try {
    await time.drive(async () => {
      const backend = backendOf('http://api', settings.rest);
      for (const name of NAMES.slice(0, 2 + random.below(2))) {
        devices.push(await createDevice(world, name, backend, settings));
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
    for (const { tabs } of devices) for (const tab of tabs) tab.close();
    time.restore();
    delete (crypto as Partial<Crypto>).getRandomValues;
  }
}
