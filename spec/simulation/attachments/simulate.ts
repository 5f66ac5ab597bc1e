// Devices attach files while uploads are cut, refused and left unanswered, and tabs crash in the middle of them.
import 'fake-indexeddb/auto';
import assert from 'node:assert/strict';
import { IDBFactory } from 'fake-indexeddb';
import { firstValueFrom } from 'rxjs';
import { attachmentsIn } from '../../../lib/attachments/index.js';
import type { SyncOptions } from '../../../lib/index.js';
import { createSyncServer, sqliteStorage } from '../../../lib/server/index.js';
import { seeded, virtualTime } from '../../support/virtual-time.js';
import { causesOfConflict, checkCauses } from '../rejections.js';
import { createDevice, type Device } from './device.js';
import { ask, checkFilesOf, contentOf, urlOf, type World } from './world.js';

const STEPS = 10;

const optionsFor = (seed: number, { chance, pick }: World['random']): SyncOptions => ({
  conflict: (['last-write-wins', 'server-wins', 'merge', 'deep-merge'] as const)[seed % 4],
  coalesce: chance(0.3),
  batch: chance(0.3),
  idempotencyKeys: chance(0.3),
  concurrency: pick([1, 6]),
  fetchInterval: 1500,
  requestTimeout: 2000,
  retry: { min: 100, max: 1500 },
});

async function quiesce(world: World, devices: Device[]) {
  world.faultRate = 0;
  const tabs = await Promise.all(devices.map(({ tabs }) => tabs[0]));
  for (let waited = 0; ; waited++) {
    const counts = await Promise.all(tabs.map(({ db }) => db.count('_local_changes')));
    if (!counts.some(Boolean) && !world.underWay) break;
    assert.ok(waited < 60, `changes are still pending a minute after the faults ended: ${counts}`);
    await world.time.sleep(1000);
  }
  // The first may join a poll that is still failing.
  for (const { sync } of [...tabs, ...tabs]) await sync.syncNow();
}

async function check(world: World, { name, tabs, attached }: Device, { conflict }: SyncOptions) {
  const { db, files, sync } = await tabs[0];
  const albums = await db.getAll('albums');
  await checkFilesOf(world, albums, `${name} has a document`);
  const changes = await firstValueFrom(sync.rejected$);
  const rejected = attachmentsIn(changes.map(({ value }) => value));
  // Only the shared album has two writers, and nobody deletes one.
  checkCauses(name, changes, ({ key, value }) => ({
    refused: attachmentsIn(value).some((photo) => world.refusedFiles.has(contentOf(photo))),
    exists: key === 'shared',
    ...causesOfConflict(conflict, key === 'shared'),
  }));

  for (const photo of [...attachmentsIn(albums), ...rejected]) {
    const blob = await files.get(photo);
    assert.equal(await world.time.outside(() => blob.text()), contentOf(photo), `${name} reads wrong bytes`);
  }
  for (const photo of attached) {
    const isListed = rejected.some(({ $attachment }) => $attachment === photo.$attachment);
    const { text } = await ask(world, urlOf(photo));
    assert.ok(isListed || text === contentOf(photo), `${photo.name} was lost`);
  }
}

/** Runs one seed, and returns what the network saw. Throws if a promise is broken, with that trace as `trace`. */
export async function simulate(seed: number) {
  const random = seeded(seed);
  const time = virtualTime(seed, random.below(2));
  const options = optionsFor(seed, random);
  const server = createSyncServer({ storage: sqliteStorage(':memory:') });
  const hasOwnStorage = seed % 8 >= 4;
  const faultRate = random.pick([0.03, 0.08, 0.15]);
  const world: World = {
    time,
    random,
    server,
    faultRate,
    hasOwnStorage,
    underWay: 0,
    refusedFiles: new Set(),
    trace: [],
    violations: [],
  };
  const devices: Device[] = [];
  globalThis.indexedDB = new IDBFactory();
  // Ids decide in which order files are listed, so they follow the seed too.
  crypto.getRandomValues = (array: any) => array.map(() => Math.random() * 2 ** 32);

  async function live(device: Device) {
    for (let step = 0; step < STEPS; step++) {
      await time.sleep(random.below(random.pick([5, 100, 800])));
      await device.act();
    }
  }

  try {
    await time.drive(async () => {
      const album = { headers: { 'Content-Type': 'application/json' }, body: '{"id":"shared","photos":[]}' };
      await ask(world, 'http://localhost/albums', { method: 'POST', ...album });
      for (const name of ['a', 'b']) devices.push(await createDevice(world, name, options));
      await Promise.all(devices.map(live));
      await quiesce(world, devices);
      for (const device of devices) await check(world, device, options);
      assert.ok(!world.violations.length, world.violations[0]);
      for (const tab of devices.flatMap(({ tabs }) => tabs)) (await tab).db.close();
    });
    return world.trace;
  } catch (error) {
    const replay = `npm run simulate -- --backend attachments --seed ${seed}`;
    const settings = JSON.stringify({ ...options, hasOwnStorage });
    const message = `Seed ${seed}: ${(error as Error).message}\n${settings}\nReplay: ${replay}`;
    throw Object.assign(new Error(message, { cause: error }), { trace: world.trace });
  } finally {
    Reflect.deleteProperty(crypto, 'getRandomValues');
    time.restore();
    await server.close();
  }
}
