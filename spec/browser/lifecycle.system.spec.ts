import { randomBytes } from 'node:crypto';
import { eventually, useTabs, type Tab } from '../support/browser-tabs.js';

const tabs = useTabs('chromium');

/** Sends commands of the DevTools protocol. Some last only as long as their session. */
const devtools = (tab: Tab) => tab.page.createCDPSession();

/** Resolves to a function that wakes the tab. */
async function freeze(tab: Tab) {
  const session = await devtools(tab);
  // A tab that is frozen in the middle of a transaction would block that transaction's stores.
  await tab.run((app) => app.rest());
  await session.send('Page.setWebLifecycleState', { state: 'frozen' });
  return () => session.send('Page.setWebLifecycleState', { state: 'active' });
}

describe('handover', () => {
  test.each([
    ['Web Locks', true],
    ['the lease', false],
  ])('a frozen leader hands over with %s, and follows when it wakes', async (_name, locks) => {
    const { a, b, site } = await tabs.pair({ live: true }, { locks });
    await a.run((app) => app.record('all', app.synclane.watchAll(app.db, 'items')));
    await a.shows('all', []);
    await eventually(() => a.seen('events'), expect.arrayContaining([{ type: 'connected' }]));
    const wake = await freeze(a);
    await b.run(({ db }) => db.add('items', { id: 1 }));
    await eventually(site.stored, [{ id: 1 }]);
    await b.shows('status', { state: 'idle', pending: 0 });
    await eventually(site.liveConnections, 1);

    await wake();
    await a.shows('all', [{ id: 1 }]);
    await a.run(({ db }) => db.add('items', { id: 2 }));
    await eventually(site.stored, [{ id: 1 }, { id: 2 }]);
    await a.shows('status', { state: 'idle', pending: 0 });
    expect(site.writes()).toEqual(['b POST /api/items', 'b POST /api/items']);
  });

  test('a frozen follower holds up nobody, and catches up when it wakes', async () => {
    const { a, b, site } = await tabs.pair();
    await b.run((app) => app.record('all', app.synclane.watchAll(app.db, 'items')));
    await b.shows('all', []);
    const wake = await freeze(b);
    await a.run(({ db }) => db.add('items', { id: 1 }));
    await a.shows('events', { type: 'pushed' });
    site.setReachable(false);
    await a.run(({ db }) => db.add('items', { id: 2 }));
    await a.shows('status', { state: 'offline', pending: 1 });

    await wake();
    await b.shows('all', [{ id: 1 }, { id: 2 }]);
    await b.shows('status', { state: 'offline', pending: 1 });
  });

  test('a leader that enters the back/forward cache hands over, and its queries refresh on return', async () => {
    const { a, b, site } = await tabs.pair();
    await a.page.bringToFront();
    await a.run(({ db, record, synclane }) => {
      record('all', synclane.watchAll(db, 'items'));
      record('one', synclane.watch(db, 'items', 1));
      record('count', new synclane.LiveQuery(['items'], () => db.count('items')));
    });
    await a.shows('count', 0);
    const session = await devtools(a);
    const notCached: unknown[] = [];
    session.on('Page.backForwardCacheNotUsed', (event) => notCached.push(...event.notRestoredExplanations));
    await session.send('Page.enable');

    await a.page.goto(`${site.url}/away.html`);
    await b.run(({ db }) => db.add('items', { id: 1 }));
    await b.shows('events', { type: 'pushed' });
    expect(site.writes()).toEqual(['b POST /api/items']);

    await a.page.goBack();
    // A page that was loaded anew has no name.
    expect({ name: await a.run((app) => app.name), notCached }).toEqual({ name: 'a', notCached: [] });
    await a.shows('all', [{ id: 1 }]);
    await a.shows('one', { id: 1 });
    await a.shows('count', 1);
    await a.shows('status', { state: 'idle', pending: 0 });

    await b.close();
    await a.run(({ db }) => db.add('items', { id: 2 }));
    await eventually(site.stored, [{ id: 1 }, { id: 2 }]);
  });
});

describe('storage trouble', () => {
  // Random, as the browser compresses values.
  const large = randomBytes(700_000).toString('base64');

  async function openWithSmallQuota() {
    const tab = await tabs.open('a');
    const session = await devtools(tab);
    const origin = tabs.site.url;
    await session.send('Storage.overrideQuotaForOrigin', { origin, quotaSize: 400_000 });
    await tab.start();
    await tab.shows('status', { state: 'idle' });
    return { tab, makeRoom: () => session.send('Storage.overrideQuotaForOrigin', { origin }) };
  }

  test('a full quota rejects the write once, with its cause, and sync carries on', async () => {
    const { tab } = await openWithSmallQuota();
    await tab.run((app) => app.record('all', app.synclane.watchAll(app.db, 'items')));
    const cause = await tab.run(
      ({ db }, large) => db.put('items', { id: 1, large }).catch((error: Error) => error.name),
      large,
    );
    expect(cause).toBe('QuotaExceededError');

    await tab.put({ id: 2 });
    await eventually(tabs.site.stored, [{ id: 2 }]);
    await tab.shows('status', { state: 'idle', pending: 0 });
    await tab.shows('all', [{ id: 2 }]);
    expect(await tab.run(({ seen }) => seen.all.flat().filter(({ id }) => id === 1).length)).toBe(0);
  });

  test('a device whose quota is full pushes its changes after a reload', async () => {
    const tab = await tabs.open('a');
    const session = await devtools(tab);
    const setQuota = (quotaSize) =>
      session.send('Storage.overrideQuotaForOrigin', { origin: tabs.site.url, quotaSize });
    await setQuota(1_000_000);
    await tab.run(
      async (app, text) => {
        await app.open();
        for (const id of [1, 2]) for (const step of [1, 2]) await app.db.put('items', { id, step, text });
      },
      large.slice(0, 60_000),
    );
    await setQuota(50_000);
    // The browser caches a quota, so it shows only after some writes.
    await tab.run(async ({ db }) => {
      const fits = (size) =>
        db
          .put('totals', crypto.getRandomValues(new Uint8Array(size)), Math.random())
          .then(Boolean, () => false);
      for (const size of [50_000, 2000, 10]) for (let i = 0; i < 500 && (await fits(size)); i++);
      if (await fits(10)) throw new Error('The quota is not full');
    });
    await tab.page.reload();
    await tab.start();
    await eventually(tabs.site.stored, [
      { id: 1, step: 2 },
      { id: 2, step: 2 },
    ]);
    await tab.shows('status', { pending: 0 });
  });

  test('a page that does not fit shows in the status, and is stored once there is room', async () => {
    const { tab, makeRoom } = await openWithSmallQuota();
    await tabs.site.write('POST', '/items', { id: 1, version: 1, large });
    expect(await tab.run(({ sync }) => sync.syncNow())).toMatchObject({
      state: 'error',
      lastError: { message: expect.stringContaining('QuotaExceededError') },
    });

    await makeRoom();
    await eventually(() => tab.run(({ db }) => db.getAllKeys('items')), [1]);
    await tab.shows('status', { state: 'idle' });
  });

  test('a connection that the browser drops ends in the state closed, and nothing hangs', async () => {
    const { a, b, site } = await tabs.pair({ live: true });
    const reply = site.hold('POST /api/items');
    await b.run(async ({ db, record, seen, sync, synclane }) => {
      await db.add('items', { id: 1 });
      record('all', synclane.watchAll(db, 'items'));
      seen.pushed = [];
      sync.whenPushed('items', 1).catch((error: Error) => seen.pushed.push(error.message));
    });
    await reply.reached;
    await b.shows('all', [{ id: 1 }]);
    const session = await devtools(a);
    await session.send('Storage.clearDataForOrigin', { origin: site.url, storageTypes: 'indexeddb' });
    reply.release();

    for (const tab of [a, b]) {
      await tab.shows('status', 'complete');
      expect((await tab.seen('status')).at(-2)).toMatchObject({
        state: 'closed',
        lastError: { message: 'The browser closed database "app"' },
      });
    }
    await b.shows('all', 'error: The browser closed database "app"');
    await b.shows('pushed', expect.stringContaining('The database closed before'));
    await eventually(site.liveConnections, 0);
    await eventually(() => a.run(() => navigator.locks.query()), { held: [], pending: [] });
  });
});
