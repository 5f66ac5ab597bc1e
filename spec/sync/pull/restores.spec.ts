// The real server on a SQLite file, which is put back from a backup.
import { cpSync, mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { firstValueFrom } from 'rxjs';
import { SyncManager } from '../../../lib/index.js';
import { createSyncServer, sqliteStorage } from '../../../lib/server/index.js';
import { closeTestDBs, openTestDB } from '../../support/database.js';

let folder: string;
let server: ReturnType<typeof createSyncServer>;
const start = () => (server = createSyncServer({ storage: sqliteStorage(join(folder, 'data/db.sqlite')) }));

async function copyWhileStopped(source: string, target: string) {
  await server.close();
  rmSync(join(folder, target), { recursive: true, force: true });
  cpSync(join(folder, source), join(folder, target), { recursive: true });
  start();
}

async function createDevice(options = {}) {
  const db = await openTestDB({ items: { keyPath: 'id' } });
  /** `beforeReplies` run in turn, each before the reply to one poll arrives. */
  const link = { losesPolls: false, polls: 0, beforeReplies: [] as (() => unknown)[] };
  const sync = new SyncManager(db, 'http://localhost', {
    ...options,
    async fetch(url, init) {
      if (init.method === 'GET') {
        if (link.losesPolls) throw new TypeError('Failed to fetch');
        link.polls++;
      }
      const response = await server.fetch(new Request(url, init));
      if (init.method === 'GET') await link.beforeReplies.shift()?.();
      return response;
    },
  });
  return { db, sync, link };
}

beforeEach(() => {
  folder = mkdtempSync(join(tmpdir(), 'restores-'));
  mkdirSync(join(folder, 'data'));
  start();
});
afterEach(async () => {
  closeTestDBs();
  await server.close();
  rmSync(folder, { recursive: true });
});

it.each([
  ['syncNow', 'has'],
  ['syncNow', 'has never'],
  ['resync', 'has'],
  ['resync', 'has never'],
])('%s() lists a write that a restore has lost, on a device that %s polled', async (method, past) => {
  const { db, sync, link } = await createDevice();
  link.losesPolls = past === 'has never';
  await db.add('items', { id: 1, title: 'kept' });
  await sync.syncNow();
  await copyWhileStopped('data', 'backup');
  link.losesPolls = true;
  await db.put('items', { ...(await db.get('items', 1)), title: 'lost' });
  expect((await sync.syncNow()).pending).toBe(0);

  await copyWhileStopped('backup', 'data');
  link.losesPolls = false;
  await sync[method]();
  expect(await db.getAll('items')).toMatchObject([{ title: 'kept' }]);
  expect(await firstValueFrom(sync.rejected$)).toMatchObject([
    { value: { title: 'lost' }, cause: { reason: 'lost' } },
  ]);
});

it("lists a lost write that was made while a resync's first page travelled", async () => {
  const { db, sync, link } = await createDevice();
  await db.add('items', { id: 1 });
  sync.start();
  await sync.syncNow();
  await copyWhileStopped('data', 'backup');
  link.beforeReplies.push(
    () => db.add('items', { id: 2 }).then(() => sync.whenPushed('items', 2)),
    () => copyWhileStopped('backup', 'data'),
  );
  await sync.resync();
  await sync.syncNow();
  expect(await firstValueFrom(sync.rejected$)).toMatchObject([{ key: 2, cause: { reason: 'lost' } }]);
});

describe("a delete that meets another client's", () => {
  async function deleteOnBothSides() {
    const device = await createDevice();
    await device.db.add('items', { id: 1 });
    await device.sync.syncNow();
    await copyWhileStopped('data', 'backup');
    await server.fetch(new Request('http://localhost/items/1', { method: 'DELETE' }));
    await device.db.delete('items', 1);
    return device;
  }

  it('is sent again if a restore comes before the next poll', async () => {
    const { sync, link } = await deleteOnBothSides();
    link.losesPolls = true;
    await sync.syncNow();
    await copyWhileStopped('backup', 'data');
    link.losesPolls = false;
    expect((await sync.syncNow()).pending).toBe(0);
    expect(await server.documents('default').get('items', 1)).toBeUndefined();
  });

  it('is undone on the device too if a restore comes after it', async () => {
    const { db, sync } = await deleteOnBothSides();
    expect((await sync.syncNow()).pending).toBe(0);
    await copyWhileStopped('backup', 'data');
    await sync.syncNow();
    expect(await db.getAllKeys('items')).toEqual([1]);
  });
});

it('does not ask what is lost for a device that has had nothing', async () => {
  const [polling, resyncing] = [await createDevice(), await createDevice()];
  await polling.sync.syncNow();
  await resyncing.sync.resync();
  expect(resyncing.link.polls).toBe(polling.link.polls);
});

describe('retrying a lost copy', () => {
  const edit = async (db, fields) => db.put('items', { ...(await db.get('items', 1)), ...fields });
  const onServer = () => server.documents('default').get('items', 1);

  /** `writer` makes the edit that is lost, and `device` has it. `newer` is written after the restore. */
  async function lose(device, writer, newer?: object) {
    await writer.db.add('items', { id: 1, title: 'old', note: 'old' });
    await writer.sync.syncNow();
    await copyWhileStopped('data', 'backup');
    await edit(writer.db, { title: 'lost' });
    for (const { sync } of [writer, device]) await sync.syncNow();
    await copyWhileStopped('backup', 'data');
    if (newer) await server.documents('default').put('items', { ...(await onServer()), ...newer });
    await device.sync.syncNow();
    const [{ id }] = await firstValueFrom<any[]>(device.sync.rejected$);
    await device.sync.retryRejected(id);
    await device.sync.syncNow();
    return id;
  }

  it.each([[{}], [{ stores: { items: { dates: ['updatedAt'] } } }]])(
    'keeps newer work, with %j',
    async (options) => {
      const device = await createDevice(options);
      await lose(device, device, { note: 'newer' });
      expect(await onServer()).toMatchObject({ title: 'lost', note: 'newer' });
    },
  );

  it('brings all of it back if nothing was written since', async () => {
    await lose(await createDevice(), await createDevice());
    expect(await onServer()).toMatchObject({ title: 'lost', note: 'old' });
  });

  it('leaves it to the app if newer work is there, and its base is unknown', async () => {
    const device = await createDevice();
    const id = await lose(device, await createDevice(), { note: 'newer' });
    expect(await onServer()).toMatchObject({ title: 'old', note: 'newer' });
    expect(await firstValueFrom(device.sync.rejected$)).toMatchObject([
      { id, value: { title: 'lost' }, remote: { note: 'newer' }, cause: { reason: 'no-base' } },
    ]);
  });
});

it('heals a device on which an earlier release has noted a stamp as the text of a Date', async () => {
  const { db, sync } = await createDevice({ stores: { items: { dates: ['updatedAt'] } } });
  await sync.syncNow();
  await db.put('_local_offsets', [[`${new Date()}`, `${new Date()}`]], ['seen', 'items']);
  await db.add('items', { id: 1 });
  await sync.syncNow();
  await server.documents('default').put('items', { id: 2 });
  expect((await sync.syncNow()).lastError).toBeUndefined();
  expect((await db.getAll('items')).map(({ updatedAt }) => typeof updatedAt)).toEqual(['object', 'object']);
});
