// The real server, and a user who joins or leaves a realm, and does the opposite before the next poll.
import { SyncManager, type SyncOptions } from '../../../lib/index.js';
import { createSyncServer, sqliteStorage } from '../../../lib/server/index.js';
import { closeTestDBs, openTestDB } from '../../support/database.js';
import { until } from '../../support/until.js';

let server: ReturnType<typeof createSyncServer>;
let realms: string[];

beforeEach(() => {
  realms = [];
  server = createSyncServer({
    storage: sqliteStorage(':memory:'),
    authenticate: ({ headers }) => ({ scope: 'all', realms: JSON.parse(headers.get('realms')!) ?? realms }),
  });
});
afterEach(async () => {
  closeTestDBs();
  await server.close();
});

/** Only the requests that `isSpecial` picks are made with the `specialRealms`. */
async function createDevice(options: SyncOptions, isSpecial, specialRealms: string[]) {
  const db = await openTestDB({ items: { keyPath: 'id' } });
  const passes: string[] = [];
  const sync = new SyncManager(db, 'http://localhost', {
    ...options,
    async fetch(url, init) {
      const request = new Request(url, init);
      if (request.method === 'GET' && url.includes('/items?') && !url.includes('checkpoint'))
        passes.push(url);
      if (isSpecial(request)) request.headers.set('realms', JSON.stringify(specialRealms));
      return server.fetch(request);
    },
  });
  return { db, sync, passes };
}

const isWrite = ({ method }) => method !== 'GET';

describe.each([{}, { batch: true }, { idempotencyKeys: true }])('with the options %j', (options) => {
  it('removes a document that was created in a realm which the user had only then', async () => {
    const { db, sync } = await createDevice(options, isWrite, ['team']);
    await sync.syncNow();
    await db.add('items', { id: 1, realm: 'team' });
    await sync.syncNow();
    await sync.syncNow();
    expect(await server.documents('all').get('items', 1)).toMatchObject({ realm: 'team' });
    expect(await db.getAll('items')).toEqual([]);
  });

  it('brings back a document whose delete got a 404 while the user was out', async () => {
    realms = ['team'];
    await server.documents('all').put('items', { id: 1, realm: 'team' });
    const { db, sync } = await createDevice(options, isWrite, []);
    await sync.syncNow();
    await db.delete('items', 1);
    await sync.syncNow();
    await sync.syncNow();
    expect(await db.getAll('items')).toMatchObject([{ id: 1, realm: 'team' }]);
  });

  it('does not resync while the realms stay as they are', async () => {
    const { db, sync, passes } = await createDevice(options, isWrite, []);
    await sync.syncNow();
    await db.add('items', { id: 1 });
    await sync.syncNow();
    await sync.syncNow();
    expect(passes).toHaveLength(1);
  });
});

it('removes what a feed brought from a realm that the user had only when it connected', async () => {
  let feeds = 0;
  const isFirstFeed = ({ url }) => url.includes('/_live') && ++feeds === 1;
  const { db, sync, passes } = await createDevice({ live: true, retry: { min: 1, max: 1 } }, isFirstFeed, [
    'team',
  ]);
  let connections = 0;
  sync.events$.subscribe(({ type }) => type === 'connected' && connections++);
  sync.start();
  await until(() => expect(connections).toBe(1));
  await sync.syncNow();

  await server.documents('all').put('items', { id: 1, realm: 'team' });
  await until(() => expect(connections).toBe(2));
  await sync.syncNow();
  expect(passes.length).toBeGreaterThan(1);
  expect(await db.getAll('items')).toEqual([]);
});
