// synclane's server as it is run: put back from backups, purging tombstones, and changing who may see a realm.
import 'fake-indexeddb/auto';
import assert from 'node:assert/strict';
import { IDBFactory } from 'fake-indexeddb';
import { firstValueFrom } from 'rxjs';
import { openDB, SyncManager, type RejectedChange, type SyncOptions } from '../../../lib/index.js';
import { seeded, virtualTime } from '../../support/virtual-time.js';
import { causesIn } from '../causes.js';
import { fetchThrough, type World } from '../network.js';
import { checkCauses } from '../rejections.js';
import { NAMES, operate } from './operator.js';

const POLICIES = ['last-write-wins', 'server-wins', 'merge', 'deep-merge'] as const;

async function createDevice(world: World, name: string, options: SyncOptions) {
  const { time, random } = world;
  const db = await openDB<any>(name, 1, {
    upgrade: (db) => db.createObjectStore('items', { keyPath: 'id' }),
  });
  /** The mark of each private document's last write, unless that was a delete. */
  const lastMarks = new Map<string, number>();
  let [offlineUntil, marks] = [0, 0];
  const deleted = new Set<unknown>();
  const endpoint = {
    device: name,
    name,
    isOffline: () => time.now() < offlineUntil,
    frozenUntil: () => 0,
    mayHaveTwoLeaders: () => true,
  };
  const sync = new SyncManager(db, 'http://localhost', {
    ...options,
    scheduler: time.scheduler as any,
    fetch: fetchThrough(world, endpoint),
    fetchOptions: { headers: { Authorization: name } },
  });
  sync.start();

  async function write() {
    const realm = random.pick([name, name, 'team']);
    const id = `${realm}${random.below(3)}`;
    const { store, done } = db.transaction('items', 'readwrite');
    const row = await store.get(id);
    if (row && random.chance(0.25)) {
      await store.delete(id);
      lastMarks.delete(id);
      deleted.add(id);
    } else {
      await store.put({ ...row, id, realm, mark: ++marks });
      if (realm === name) lastMarks.set(id, marks);
    }
    await done;
  }
  return {
    name,
    db,
    sync,
    lastMarks,
    deleted,
    write,
    goOffline: (ms: number) => (offlineUntil = time.now() + ms),
  };
}

type Device = Awaited<ReturnType<typeof createDevice>>;

async function check({ time, server }: World, { name, db, sync, lastMarks }: Device) {
  const request = new Request('http://localhost/items', { headers: { Authorization: name } });
  const { data } = await time.outside(async () => (await server.fetch(request)).json());
  const visible = data.filter(({ version }) => version !== -1).sort((a, b) => (a.id < b.id ? -1 : 1));
  assert.deepEqual(await db.getAll('items'), visible, `${name} differs from what the server shows it`);

  const rejected = await firstValueFrom(sync.rejected$);
  for (const [id, mark] of lastMarks) {
    const copies = [...visible, ...rejected.map(({ value }) => value)];
    assert.ok(
      copies.some((copy) => copy?.id === id && copy.mark === mark),
      `${name} lost ${id} with the mark ${mark}, and does not list it`,
    );
  }
}

/** `operations` holds what the operator has done: `restore`, and `membership a` for a user who joined or left. */
async function checkRejections({ answers }: World, device: Device, policy: unknown, operations: Set<string>) {
  const { name, sync, deleted } = device;
  const wasRestored = operations.has('restore');

  function causesOf(change: RejectedChange) {
    // To a user who has left a realm, its documents look deleted.
    const wasHidden = `${change.key}`.startsWith('team') && operations.has(`membership ${name}`);
    const wasChangedOtherwise = wasRestored || wasHidden;
    const past = {
      device: name,
      policy,
      answers,
      wasDeletedHere: deleted.has(change.key),
      wasChangedOtherwise,
    };
    return { ...causesIn(past, change), lost: wasRestored, ...(wasChangedOtherwise && { deleted: true }) };
  }
  checkCauses(name, await firstValueFrom(sync.rejected$), causesOf);
}

/** Runs one seed, and returns what the network saw. Throws if a promise is broken, with that trace as `trace`. */
export async function simulate(seed: number) {
  const random = seeded(seed);
  const server = operate();
  const time = virtualTime(seed, random.below(2));
  const options: SyncOptions = {
    conflict: POLICIES[seed % 4],
    coalesce: random.chance(0.3),
    batch: random.chance(0.3),
    idempotencyKeys: random.chance(0.3),
    live: random.chance(0.3),
    fetchInterval: 1500,
    requestTimeout: 5000,
    retry: { min: 100, max: 1500 },
  };
  const faults = { faultRate: random.pick([0, 0.04]), portalUntil: 0, deploymentUntil: 0, bodiless: false };
  const world: World = {
    time,
    random,
    server,
    ...faults,
    writesUnderWay: 0,
    answers: [],
    trace: [],
    violations: [],
  };
  const devices: Device[] = [];
  const operations = new Set<string>();
  globalThis.indexedDB = new IDBFactory();

  async function step() {
    await time.sleep(random.below(random.pick([20, 500])));
    const device = random.pick(devices);
    if (random.chance(0.75)) return device.write();
    const kind = random.pick(['backup', 'restore', 'purge', 'membership', 'offline', 'resync']);
    world.trace.push(`${time.now()} ${device.name} ${kind}`);
    operations.add(kind === 'membership' ? `${kind} ${device.name}` : kind);
    if (kind === 'offline') device.goOffline(random.below(4000));
    else if (kind === 'resync') device.sync.resync().catch(() => {});
    else if (kind !== 'membership') await time.outside(() => server.restart(kind));
    else server.joinOrLeave(device.name);
  }

  async function quiesce() {
    world.faultRate = 0;
    for (const device of devices) device.goOffline(0);
    await time.sleep(5000);
    for (let round = 0; round < 3; round++) for (const { sync } of devices) await sync.syncNow();
    for (const { name, sync } of devices)
      assert.equal((await sync.syncNow()).pending, 0, `${name} has pending changes`);
  }

  try {
    await time.drive(async () => {
      for (const name of NAMES) devices.push(await createDevice(world, name, options));
      for (let steps = 0; steps < 40; steps++) await step();
      await quiesce();
      for (const device of devices) {
        await check(world, device);
        await checkRejections(world, device, options.conflict, operations);
      }
    });
    return world.trace;
  } catch (error) {
    const replay = `Replay: npm run simulate -- --backend server --seed ${seed}`;
    const message = `Seed ${seed}: ${(error as Error).message}\n${JSON.stringify(options)}\n${replay}`;
    throw Object.assign(new Error(message, { cause: error }), { trace: world.trace });
  } finally {
    for (const { db } of devices) db.close();
    time.restore();
    await server.close();
  }
}
