import { eventually, useTabs } from '../support/browser-tabs.js';

describe.each(['chromium', 'webkit'] as const)('synceddb in %s', (browser) => {
  const tabs = useTabs(browser);

  async function openWithSynceddb(name: string) {
    const tab = await tabs.open(name);
    await tab.run(async (app) => {
      app.db = await app.synceddb.openDB('app', 3, {
        upgrade(db) {
          db.createObjectStore('items', { keyPath: 'id' });
          db.createObjectStore('notes', { keyPath: 'id', autoIncrement: true });
          db.createObjectStore('cells', { keyPath: ['row', 'column'] });
        },
      });
    });
    return tab;
  }

  test('a database of synceddb opens at the same version, with its cursor and its pending changes', async () => {
    const { site } = tabs;
    for (const id of [1, 2]) await site.write('POST', '/items', { id, version: 1, label: 'pulled' });
    const old = await openWithSynceddb('old');
    await old.run((app) => (app.sync = new app.synceddb.SyncManager(app.db, '/api')).start());
    await eventually(old.items, [{ id: 1 }, { id: 2 }]);
    await old.run(async ({ db, sync }) => {
      sync.stop();
      await db.put('items', { ...(await db.get('items', 1)), label: 'edited' });
      await db.delete('items', 2);
      await db.add('items', { id: 3, label: 'added' });
      for (const text of ['same', 'same', 'other']) await db.add('notes', { text });
      await db.add('cells', { row: 1, column: 'a', text: 'first' });
      await db.put('cells', { ...(await db.get('cells', [1, 'a'])), text: 'second' });
    });
    await old.close();

    const polls: URL[] = [];
    site.intercept = ({ method, url }, forward) => {
      if (method === 'GET' && url.includes('/items?')) polls.push(new URL(url));
      return forward();
    };
    const tab = await tabs.open('new');
    const version = await tab.run(async (app) => {
      await app.open(3);
      app.manage();
      return app.db.version;
    });
    expect(version).toBe(3);
    await tab.shows('status', { pending: 8 });
    await tab.run(({ sync }) => sync.start());
    await tab.shows('status', { state: 'idle', pending: 0 });

    expect(await tab.seen('rejected')).toEqual([[]]);
    expect(polls[0].searchParams.get('after_id')).toBe('2');
    expect(await site.stored()).toMatchObject([
      { id: 1, version: 2, label: 'edited' },
      { id: 3, version: 1, label: 'added' },
    ]);
    expect(await site.stored('notes')).toMatchObject([
      { id: 1, text: 'same' },
      { id: 2, text: 'same' },
      { id: 3, text: 'other' },
    ]);
    expect(await site.stored('cells')).toMatchObject([{ row: 1, column: 'a', version: 2, text: 'second' }]);
    for (const store of ['items', 'notes', 'cells']) {
      expect(await tab.run(({ db }, store) => db.getAll(store), store)).toEqual(await site.stored(store));
    }
  });

  test('the synceddb client pulls pages, pushes and settles a conflict with our server', async () => {
    const { site } = tabs;
    for (let id = 1; id <= 120; id++) await site.write('POST', '/items', { id, version: 1 });
    const tab = await openWithSynceddb('synceddb');
    await tab.run((app) => {
      app.sync = new app.synceddb.SyncManager(app.db, '/api', { fetchInterval: 100 });
      app.sync.start();
    });
    await eventually(tab.items, await site.stored());

    await site.write('PUT', '/items/1', { id: 1, version: 2, label: 'remote' });
    await site.write('DELETE', '/items/2');
    await tab.run(async ({ db }) => {
      await db.put('items', { id: 1, version: 1, label: 'local' });
      await db.delete('items', 3);
      await db.add('items', { id: 121 });
    });
    await eventually(() => tab.run(({ db }) => db.count('_local_changes')), 0);

    const stored = await site.stored();
    expect(stored).toHaveLength(119);
    expect(stored.slice(0, 2)).toMatchObject([{ id: 1, version: 3, label: 'local' }, { id: 4 }]);
    expect(site.writes().filter((line) => line.endsWith('PUT /api/items/1'))).toHaveLength(2);
    await eventually(tab.items, stored);
  });
});
