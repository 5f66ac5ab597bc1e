// Runs that few seeds come upon, written out so that no change of the random generator can lose them.
import { firstValueFrom } from 'rxjs';
import { SyncManager, type SyncOptions } from '../../../lib/index.js';
import { closeTestDBs, openTestDB } from '../../support/database.js';
import { operate } from './operator.js';

let server: ReturnType<typeof operate>;

beforeEach(() => {
  server = operate();
});
afterEach(async () => {
  closeTestDBs();
  await server.close();
});

async function createDevice(options: SyncOptions = {}) {
  const db = await openTestDB({ items: { keyPath: 'id' } });
  const link = { losesPolls: false };
  const sync = new SyncManager(db, 'http://localhost', {
    ...options,
    fetchOptions: { headers: { Authorization: 'a' } },
    async fetch(url, init) {
      if (init.method === 'GET' && link.losesPolls) throw new TypeError('Failed to fetch');
      return server.fetch(new Request(url, init));
    },
  });
  return { db, sync, link };
}

it('removes a document of a realm that the user has left before the first poll', async () => {
  const { db, sync, link } = await createDevice();
  link.losesPolls = true;
  await db.add('items', { id: 1, realm: 'team' });
  expect((await sync.syncNow()).pending).toBe(0);

  server.joinOrLeave('a');
  link.losesPolls = false;
  await sync.syncNow();
  expect(await db.getAll('items')).toEqual([]);
});

it('lists a write that a restore has lost, when a resync replaces one that was cut short', async () => {
  const { db, sync, link } = await createDevice({
    buildFetchParams: (_store, offset) =>
      new URLSearchParams({
        size: '1',
        ...(offset && { after: offset.updatedAt, after_id: `${offset.id}` }),
      }),
  });
  for (const id of [1, 2, 3]) await db.add('items', { id, realm: 'a' });
  await sync.syncNow();
  await sync.syncNow();
  await server.restart('backup');
  link.losesPolls = true;
  await db.add('items', { id: 4, realm: 'a' });
  expect((await sync.syncNow()).pending).toBe(0);

  link.losesPolls = false;
  sync.onfetchsuccess = () => void (link.losesPolls = true);
  expect((await sync.resync()).state).toBe('offline');

  await server.restart('restore');
  link.losesPolls = false;
  sync.onfetchsuccess = () => {};
  await sync.resync();
  expect(await firstValueFrom(sync.rejected$)).toMatchObject([{ key: 4, cause: { reason: 'lost' } }]);
});
