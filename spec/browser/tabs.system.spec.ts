import { eventually, useTabs } from '../support/browser-tabs.js';
import { BROWSERS, findBrowser } from '../support/browser.js';

describe.each(BROWSERS)('sync across tabs in %s', (browser) => {
  const tabs = useTabs(browser);

  describe.each([
    ['with Web Locks', true],
    ['with the lease', false],
  ])('%s', (_name, locks) => {
    test('one tab syncs for all', async () => {
      const { a, b, site } = await tabs.pair({}, { locks });
      await a.put({ id: 1, label: 'from a' });
      await b.put({ id: 2, label: 'from b' });
      await eventually(site.stored, [{ label: 'from a' }, { label: 'from b' }]);
      await b.shows('status', { state: 'idle', pending: 0 });

      expect(site.senders()).toEqual(['a']);
      expect(await b.items()).toEqual(await site.stored());
      expect(await b.seen('events')).toContainEqual(expect.objectContaining({ type: 'pushed', key: 2 }));
    });

    test('another tab takes over when the leader closes in the middle of a push', async () => {
      const { a, b, site } = await tabs.pair({}, { locks });
      const reply = site.hold('POST /api/items');
      await a.run(({ db }) => db.add('items', { id: 1, label: 'first' }));
      await reply.reached;
      await a.put({ id: 1, version: 1, label: 'second' });
      await a.close();

      await eventually(site.stored, [{ id: 1, label: 'second', version: 2 }]);
      await b.shows('status', { state: 'idle', pending: 0 });
      expect(site.writes()).toEqual(['a POST /api/items', 'b POST /api/items', 'b PUT /api/items/1']);
      expect(await b.seen('rejected')).toEqual([[]]);
      expect(await b.items()).toEqual(await site.stored());
    });
  });

  test("a deposed leader's late reply writes nothing", async () => {
    const { site } = tabs;
    const [a, b] = [await tabs.open('a', { locks: false }), await tabs.open('b', { locks: false })];
    await site.write('POST', '/items', { id: 1, version: 1 });
    const reply = site.hold('GET /api/items');
    await a.start();
    await reply.reached;
    // It neither renews its lease nor learns that it has lost it.
    await a.run((app) => app.stallTimers());

    await site.write('DELETE', '/items/1');
    await site.write('POST', '/items', { id: 2, version: 1 });
    // Chromium's HTTP cache would make this poll wait for the held one, which has the same URL.
    await b.start({ fetchOptions: { cache: 'no-store' } });
    await eventually(b.items, [{ id: 2 }]);
    await a.shows('status', { state: 'idle' });
    const stored = async () => {
      const { items, _local_offsets } = await b.run((app) => app.dump());
      return [items, _local_offsets.filter(([key]: any) => `${key}` !== 'leader')];
    };
    const before = await stored();

    await a.run((app) => app.record('later', app.sync.status$));
    reply.release();
    await eventually(
      () => a.seen('later'),
      expect.arrayContaining([expect.objectContaining({ state: 'stopped' })]),
    );
    expect(await stored()).toEqual(before);
    for (const tab of [a, b]) await tab.shows('status', { state: 'idle' });
  });

  test('changes wait while the backend is out of reach, and go in order when it is back', async () => {
    const { a, b, site } = await tabs.pair({ live: true });
    site.setReachable(false);
    await b.run(({ db }) => db.add('items', { id: 1, label: 'first' }));
    await a.put({ id: 1, version: 1, label: 'second' });
    await site.write('POST', '/items', { id: 2, version: 1, label: 'remote' });
    for (const tab of [a, b]) await tab.shows('status', { state: 'offline', pending: 2 });

    site.setReachable(true);
    for (const tab of [a, b]) await tab.shows('status', { state: 'idle', pending: 0 });
    await eventually(b.items, [{ label: 'second', version: 2 }, { label: 'remote' }]);
    expect(site.writes()).toEqual(['a POST /api/items', 'a PUT /api/items/1']);
  });

  // WebDriver cannot take WebKit offline.
  if (browser !== 'webkit')
    test('the online event resumes sync without waiting for a timer', async () => {
      const { a, b, site } = await tabs.pair({ retry: { min: 600_000, max: 600_000 } });
      await a.page.setOfflineMode(true);
      await b.shows('status', { state: 'offline' });
      await b.put({ id: 1, label: 'local' });
      await site.write('POST', '/items', { id: 2, version: 1, label: 'remote' });
      await b.shows('status', { state: 'offline', pending: 1 });
      expect(await site.stored()).toHaveLength(1);

      await a.page.setOfflineMode(false);
      await b.shows('status', { state: 'idle', pending: 0 });
      await eventually(b.items, [{ label: 'local' }, { label: 'remote' }]);
      expect(await site.stored()).toHaveLength(2);
    });

  test('status$, pending$ and whenPushed follow a push in a tab that does not lead', async () => {
    const { b, site } = await tabs.pair();
    const reply = site.hold('POST /api/items');
    await b.run((app) => app.record('pending', app.sync.pending$('items', 1)));
    await b.shows('pending', false);
    await b.run(async ({ db, sync, seen }) => {
      await db.add('items', { id: 1 });
      seen.pushed = [false];
      sync.whenPushed('items', 1).then(() => seen.pushed.push(true));
    });
    await reply.reached;
    await b.shows('status', { state: 'syncing', pending: 1 });
    await b.shows('pending', true);
    expect(await b.seen('pushed')).toEqual([false]);

    reply.release();
    await b.shows('pushed', true);
    await b.shows('status', { state: 'idle', pending: 0 });
    await eventually(() => b.seen('pending'), [false, true, false]);
    expect(site.senders()).toEqual(['a']);
  });

  test('a tab that does not lead sees rejections, and retries or dismisses them', async () => {
    const { a, b, site } = await tabs.pair();
    site.refused.add('1').add('2');
    const cause = await b.run(async ({ db, sync }) => {
      await db.add('items', { id: 1, label: 'retried' });
      return sync.whenPushed('items', 1).catch((error: any) => error.cause);
    });
    expect(cause).toMatchObject({ key: 1, cause: { reason: 'refused', status: 403 } });
    await b.run(({ db }) => db.add('items', { id: 2, label: 'dismissed' }));
    await b.shows('rejected', [{ value: { label: 'retried' } }, { value: { label: 'dismissed' } }]);
    expect(await b.items()).toEqual([]);

    site.refused.clear();
    await b.run(async ({ sync, seen }) => {
      const [first, second] = seen.rejected.at(-1);
      await sync.retryRejected(first.id);
      await sync.dismissRejected(second.id);
      await sync.whenPushed('items', 1);
    });
    for (const tab of [a, b]) await tab.shows('rejected', []);
    expect(await site.stored()).toMatchObject([{ id: 1, label: 'retried' }]);
    expect(site.senders()).toEqual(['a']);
  });

  test('syncNow in a tab that does not lead resolves once the leader has pulled and pushed', async () => {
    const { b, site } = await tabs.pair();
    await site.write('POST', '/items', { id: 1, version: 1 });
    const [status, keys] = await b.run(async ({ db, sync }) => {
      await db.add('items', { id: 2 });
      return [await sync.syncNow(), await db.getAllKeys('items')];
    });
    expect(status).toMatchObject({ state: 'idle', pending: 0 });
    expect(keys).toEqual([1, 2]);
    expect(site.senders()).toEqual(['a']);
  });

  test('the browser holds one live connection, which moves with the lead', async () => {
    const { a, b, site } = await tabs.pair({ live: true });
    const feeds = () => site.requests.filter(({ line }) => line === 'GET /api/_live').map(({ tab }) => tab);
    await b.run((app) => app.record('item', app.synclane.watch(app.db, 'items', 1)));
    await eventually(site.liveConnections, 1);
    await site.write('POST', '/items', { id: 1, version: 1, label: 'first' });
    await b.shows('item', { label: 'first' });
    expect(feeds()).toEqual(['a']);

    await a.close();
    await eventually(feeds, ['a', 'b']);
    await eventually(site.liveConnections, 1);
    await site.write('PUT', '/items/1', { id: 1, version: 2, label: 'second' });
    await b.shows('item', { label: 'second' });
  });

  test('a worker syncs for a page, which takes over when the worker ends', async () => {
    const { site } = tabs;
    const [worker, page] = [await tabs.open('worker', { worker: true }), await tabs.open('page')];
    await worker.start({ live: true });
    await worker.shows('status', { state: 'idle' });
    await page.start();
    await page.put({ id: 1 });
    await eventually(site.stored, [{ id: 1 }]);
    await site.write('POST', '/items', { id: 2, version: 1 });
    await page.run((app) => app.record('all', app.synclane.watchAll(app.db, 'items')));
    await page.shows('all', [{ id: 1 }, { id: 2 }]);
    expect(site.senders()).toEqual(['worker']);

    await worker.close();
    await page.put({ id: 3 });
    await eventually(site.stored, [{ id: 1 }, { id: 2 }, { id: 3 }]);
    expect(site.senders()).toEqual(['worker', 'page']);
  });

  test("an old tab's sync does not hold up an upgrade once its connection is closed", async () => {
    const { site } = tabs;
    const [old, fresh] = [await tabs.open('old'), await tabs.open('fresh')];
    await old.run((app) => app.open(1, { blocking: () => app.db.close() }));
    await old.start({ live: true });
    const reply = site.hold('POST /api/items');
    await old.run(({ db }) => db.add('items', { id: 1 }));
    await reply.reached;

    await fresh.run((app) => app.open(2));
    await fresh.start();
    await fresh.shows('status', { state: 'idle', pending: 0 });
    expect((await old.seen('status')).slice(-2)).toMatchObject([{ state: 'closed' }, 'complete']);
    expect(site.writes()).toEqual(['old POST /api/items', 'fresh POST /api/items']);
    await eventually(site.liveConnections, 0);
  });

  test.each(['page', 'worker'])(
    'the driver hears of errors and unhandled rejections in a %s',
    async (kind) => {
      const tab = await tabs.open(kind, { worker: kind === 'worker' });
      await tab.run(() => void Promise.reject(new Error('Rejected')));
      await eventually(() => tabs.errors.join(), expect.stringContaining('Rejected'));
      await tab.run(({ synclane }) => void setTimeout(() => new synclane.SyncManager({} as any, '/api')));
      await eventually(() => tabs.errors.join(), expect.stringContaining('Expected a database'));
      // Firefox reports some of a worker's errors twice. None comes once the page is gone.
      await tab.page.goto('about:blank');
      tabs.errors.length = 0;
    },
  );

  test('the driver says what to install when the browser is missing', () => {
    expect(() => findBrowser(browser, __dirname)).toThrow(`apt-get install ${browser}`);
  });
});
