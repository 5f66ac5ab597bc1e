import { firstValueFrom } from 'rxjs';
import { json, scenario } from '../../support/sync-rig.js';

const offline = () => Promise.reject(new TypeError('Failed to fetch'));

it(
  'lists the pending documents in any tab, oldest first, with their attempts',
  scenario(async ({ db, backend, edit, run, newTab }) => {
    backend.intercept = ({ body }) => (body?.id === 'b' ? json(503) : undefined);
    for (const id of ['b', 'a']) await db.add('items', { id });
    await edit('b', { title: 'x' });
    const { sync } = await newTab();
    let listed;
    sync.pendingDocuments$.subscribe((documents) => (listed = documents));
    expect(await firstValueFrom(sync.pendingDocuments$)).toEqual([
      { storeName: 'items', key: 'b', changes: 2, attempts: 0 },
      { storeName: 'items', key: 'a', changes: 1, attempts: 0 },
    ]);
    await run(5000);
    const attempts = backend.pushes().filter(({ status }) => status === 503).length;
    expect(listed).toMatchObject([{ key: 'b', changes: 2, attempts, lastError: { status: 503 } }]);
    backend.intercept = () => undefined;
    await run(30_000);
    expect(listed).toEqual([]);
  }),
);

it(
  'lists the 100 oldest documents, however many changes the first has',
  scenario(async ({ db, sync }) => {
    const { store } = db.transaction('items', 'readwrite');
    for (let i = 0; i < 300; i++) await store.put({ id: Math.max(0, i - 149) });
    const listed = await firstValueFrom(sync.pendingDocuments$);
    expect([listed.length, listed[0].changes, listed[99].key]).toEqual([100, 150, 99]);
  }),
);

it(
  'whenPulled waits for the last page in any tab, and afterwards needs no network',
  scenario(async ({ db, backend, run, newTab }) => {
    for (let id = 1; id <= 250; id++) backend.write('items', { id });
    const counted = (await newTab()).sync.whenPulled('items').then(() => db.count('items'));
    await run();
    expect(await counted).toBe(250);
    await expect((await newTab({ fetch: offline })).sync.whenPulled()).resolves.toBeUndefined();
  }),
);

it(
  'whenPulled rejects when the database closes first',
  scenario(async ({ db, sync }) => {
    const waiting = sync.whenPulled().catch((error) => error.message);
    db.close();
    expect(await waiting).toBe('The database closed before items was pulled');
  }),
);

it(
  'lastSyncAt outlives a reload, but not clear()',
  scenario(async ({ sync, newTab, sleep }) => {
    await sleep(5000);
    await sync.syncNow();
    const lastSyncAt = expect.closeTo(5000, -2);
    await sleep(5000);
    const reloaded = (await newTab({ fetch: offline })).sync;
    expect(await firstValueFrom(reloaded.status$)).toMatchObject({ lastSyncAt });
    expect(await reloaded.syncNow()).toMatchObject({ state: 'offline', lastSyncAt });
    await reloaded.clear();
    expect((await firstValueFrom(reloaded.status$)).lastSyncAt).toBeUndefined();
  }),
);

it(
  "a rejected change holds the backend's copy, and a retry can send the user's choice",
  scenario(
    async ({ sync, backend, pulled, edit, rejected }) => {
      await pulled({ id: 1, title: 'old' });
      backend.write('items', { id: 1, title: 'theirs' });
      await edit(1, { title: 'mine' });
      await sync.syncNow();
      const [{ id, base, value, remote }] = await rejected();
      expect([base.title, value.title, remote.title]).toEqual(['old', 'mine', 'theirs']);
      await sync.retryRejected(id, { ...value, title: 'both' });
      await sync.syncNow();
      expect([backend.get(1).title, await rejected()]).toEqual(['both', []]);
    },
    { conflict: 'server-wins' },
  ),
);

describe('account', () => {
  it(
    "sends and pulls nothing while the database is another's, even if that one never synced",
    scenario(
      async ({ db, backend, newTab, sleep }) => {
        await db.add('items', { id: 1 });
        const bob = (await newTab({ account: 'bob' })).sync;
        bob.start();
        await sleep(10_000);
        const status = {
          state: 'error',
          pending: 1,
          lastError: { message: expect.stringContaining('another account than "bob"') },
        };
        expect([await firstValueFrom(bob.status$), await bob.syncNow()]).toMatchObject([status, status]);
        expect(backend.log).toEqual([]);
      },
      { account: 'ann' },
    ),
  );

  it(
    'does not keep the right account from leading, and is freed by clear()',
    scenario(
      async ({ db, sync, backend, newTab, sleep }) => {
        const bob = (await newTab({ account: 'bob' })).sync;
        bob.start();
        await db.add('items', { id: 1 });
        expect(await sync.syncNow()).toMatchObject({ state: 'idle', pending: 0 });
        await sync.clear();
        await db.add('items', { id: 2 });
        await sleep(3000);
        expect([backend.get(2).version, (await sync.syncNow()).state]).toEqual([1, 'error']);
      },
      { account: 'ann' },
    ),
  );
});
