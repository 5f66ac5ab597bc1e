import { forceCloseDatabase } from 'fake-indexeddb';
import { openDB as openPlain } from 'idb';
import { firstValueFrom, lastValueFrom } from 'rxjs';
import { deleteDB, SyncManager, unwrap } from '../../lib/index.js';
import { openTestDB, uniqueName } from '../support/database.js';
import { json, scenario } from '../support/sync-rig.js';

it.each([
  [{ concurrency: 0 }, 'concurrency must be a whole number from 1, not 0'],
  [{ concurrency: 1.5 }, 'concurrency must be a whole number'],
  [{ fetchInterval: NaN }, 'fetchInterval must be at least 0, not NaN'],
  [{ deletes: 'lose' }, 'deletes must be win or yield, not lose'],
  [{ stores: { items: { deletes: true } } }, 'stores.items.deletes must be win or yield, not true'],
  [{ retry: { min: -1 } }, 'retry.min must be at least 1, not -1'],
  [
    { conflict: 'mine' },
    'conflict must be last-write-wins, server-wins, merge, deep-merge or a function, not mine',
  ],
])('refuses the options %j', async (options: any, message) => {
  const db = await openTestDB();
  expect(() => new SyncManager(db, '/api', options)).toThrow(message);
});

it('refuses a database that synclane did not open', async () => {
  const db = await openPlain(uniqueName());
  expect(() => new SyncManager(db, '/api')).toThrow("synclane's openDB()");
  expect(() => new SyncManager(openTestDB() as any, '/api')).toThrow('awaited');
});

it(
  'syncs while sync$ is subscribed, but not for events$',
  scenario(async ({ db, sync, backend, sleep, events }) => {
    await db.add('items', { id: 1 });
    await sleep(1000);
    expect(backend.log).toEqual([]);
    const seen: unknown[] = [];
    const subscription = sync.sync$.subscribe((event) => seen.push(event));
    await sleep(1000);
    subscription.unsubscribe();
    await db.add('items', { id: 2 });
    await sleep(60_000);
    expect(backend.log).toHaveLength(2);
    expect(seen).toContainEqual({ type: 'pushed', storeName: 'items', key: 1, operation: 'add' });
    expect(events).toEqual(seen);
  }),
);

it(
  'needs one stop() for any number of starts, and can start again',
  scenario(async ({ sync, backend, run, sleep, status }) => {
    sync.start();
    await run();
    sync.stop();
    await sleep(60_000);
    expect([backend.log.length, (await status()).state]).toEqual([1, 'stopped']);
    await run();
    expect([backend.log.length, (await status()).state]).toEqual([2, 'idle']);
  }),
);

it(
  'shows status, pending marks and whenPushed in a tab that does not lead',
  scenario(async ({ backend, run, sleep, newTab }) => {
    await run();
    const { db, sync } = await newTab();
    const [states, marks]: unknown[][] = [[], []];
    sync.status$.subscribe(({ state, pending }) => states.push(`${state} ${pending}`));
    sync.pending$('items', 1).subscribe((pending) => marks.push(pending));
    await sleep(10);
    await db.add('items', { id: 1 });
    await sync.whenPushed('items', 1);
    expect(backend.get(1)).toBeDefined();
    await sleep(10);
    expect(states).toEqual(['idle 0', 'syncing 1', 'idle 0']);
    expect(marks).toEqual([false, true, false]);

    backend.write('items', { id: 2 });
    expect(await sync.syncNow()).toMatchObject({ state: 'idle', pending: 0, pulled: 2 });
    expect(await db.count('items')).toBe(2);
    expect(backend.polls()).toHaveLength(2);
  }),
);

it(
  'syncNow works without start(), reports a failure, and leaves sync stopped',
  scenario(async ({ db, sync, backend, sleep }) => {
    await db.add('items', { id: 1 });
    backend.intercept = () => Promise.reject(new TypeError('offline'));
    expect(await sync.syncNow()).toMatchObject({ state: 'offline', pending: 1 });
    backend.intercept = () => undefined;
    expect(await sync.syncNow()).toMatchObject({ state: 'idle', pending: 0 });
    const { length } = backend.log;
    await sleep(60_000);
    expect(backend.log).toHaveLength(length);
  }),
);

it(
  'goes on when a callback throws',
  scenario(async ({ db, sync, backend, run, events, status }) => {
    sync.onpushsuccess = sync.onfetchsuccess = () => {
      throw new Error('app fault');
    };
    await db.add('items', { id: 1 });
    await db.delete('items', 1);
    await run();
    expect(backend.lines()).toEqual(['POST /items 201', 'DELETE /items/1 204']);
    expect(events).toContainEqual({ type: 'error', error: { message: 'app fault' } });
    expect((await status()).pending).toBe(0);
  }),
);

describe('without Web Locks', () => {
  it(
    'one tab leads, and another takes over when it closes',
    scenario(async ({ backend, newTab, sleep, run }) => {
      const first = await newTab();
      first.sync.start();
      await run(20_000);
      expect(backend.polls()).toHaveLength(1);
      first.db.close();
      await sleep(1100);
      expect(backend.polls()).toHaveLength(2);
    }),
  );

  it(
    'a frozen leader is replaced, and its late reply writes nothing',
    scenario(async ({ db, backend, newTab, time, run }) => {
      let frozenUntil = 0;
      const old = await newTab({ scheduler: time.schedulerOf(() => frozenUntil) });
      backend.latency = (request) => (request === backend.polls()[0] ? 8000 : 10);
      backend.intercept = (request) =>
        request === backend.polls()[0]
          ? json(200, { data: [{ id: 1, label: 'stale', updatedAt: 1 }] })
          : undefined;
      backend.write('items', { id: 1, label: 'fresh' });
      old.sync.start();
      await time.sleep(100);
      frozenUntil = 60_000;
      await run(10_000);
      expect(backend.polls()[0].status).toBe(200);
      expect((await db.get('items', 1)).label).toBe('fresh');
    }),
  );
});

it(
  'clear() from another tab fences the replies under way, and sync starts afresh',
  scenario(async ({ db, backend, newTab, run, rejected }) => {
    backend.latency = () => 300;
    backend.intercept = (request) =>
      request.at < 100 ? json(request.body ? 403 : 200, { data: [{ id: 9, updatedAt: 1 }] }) : undefined;
    await db.add('items', { id: 1 });
    await run(100);
    const { sync } = await newTab();
    const pushing = sync.whenPushed('items', 1).catch((error) => error.message);
    await run(10);
    expect(await sync.clear()).toEqual([undefined, undefined]);
    expect(await pushing).toBe('clear() dropped the changes of ["items",1]');
    await run(2000);
    expect([await db.getAllKeys('items'), await rejected()]).toEqual([[1], []]);
    expect(backend.polls().map(({ query }) => query.get('after'))).toEqual([null, null]);
  }),
);

it(
  'ends on a status that says so when the browser drops the connection',
  scenario(async ({ db, sync, backend, run }) => {
    backend.latency = () => 500;
    await db.add('items', { id: 1 });
    await run(100);
    const [last, pushing] = [
      lastValueFrom(sync.status$),
      sync.whenPushed('items', 1).catch((error) => error.message),
    ];
    const syncing = sync.syncNow();
    await run(10);
    forceCloseDatabase(unwrap(db) as any);
    expect(await last).toMatchObject({
      state: 'closed',
      lastError: { message: expect.stringContaining('The browser closed') },
    });
    expect(await syncing).toMatchObject({ state: 'closed' });
    expect(await pushing).toContain('The database closed');
    await run(60_000);
    expect(backend.log).toHaveLength(2);
    expect((await firstValueFrom(sync.status$)).state).toBe('closed');
  }),
);

it(
  'the sign-out recipe shows what is unsent, and leaves nothing of the account',
  scenario(async ({ db, sync, backend, pulled, edit, run, rejected, sleep }) => {
    await pulled({ id: 1 }, { id: 2 });
    backend.intercept = ({ key }) => key && json(key === '1' ? 403 : 500);
    for (const id of [1, 2]) await edit(id, { secret: true });
    await run();
    expect([(await sync.syncNow()).pending, (await rejected()).length]).toEqual([1, 1]);

    sync.stop();
    db.close();
    await deleteDB(db.name);
    await sleep(1000);
    const next = await openTestDB(undefined, { name: db.name });
    expect(await Promise.all(['items', '_local_changes'].map((store) => next.count(store)))).toEqual([0, 0]);
    expect(await next.getAllKeys('_local_offsets')).toEqual([['format-undecided'], ['marked']]);
  }),
);

it(
  'ends on closed too when the connection is lost without a close event',
  scenario(async ({ db, sync, run }) => {
    const last = lastValueFrom(sync.status$);
    await run();
    IDBDatabase.prototype.close.call(unwrap(db));
    await run(2000);
    expect(await last).toMatchObject({
      state: 'closed',
      lastError: { message: expect.stringContaining('The browser closed') },
    });
  }),
);

it(
  'syncs a store that is called like a property of every object',
  scenario(
    async ({ db, backend, run }) => {
      backend.write('constructor', { id: 1 });
      await db.add('constructor', { id: 2 });
      await run();
      expect([await db.getAllKeys('constructor'), backend.lines()]).toEqual([
        [1, 2],
        ['POST /constructor 201'],
      ]);
    },
    { withoutKeyPath: {} },
    { constructor: { keyPath: 'id' } } as any,
  ),
);

it(
  'takes a fetchInterval of 0 as the default',
  scenario(
    async ({ backend, run }) => {
      await run(31_000);
      expect(backend.polls()).toHaveLength(2);
    },
    { fetchInterval: 0 },
  ),
);
