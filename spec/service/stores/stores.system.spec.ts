import { eventually, useTabs, type Tab } from '../../support/browser-tabs.js';
import { BROWSERS } from '../../support/browser.js';

/** Leaves 1,500 changes pending: more rows than a migration reads at once. */
const writeVersion1 = (tab: Tab) =>
  tab.run(async ({ synclane: { createSynclane, store } }) => {
    const service = createSynclane({ name: 'app', version: 1, stores: { items: store() } });
    await service.run((db) => {
      const tx = db.transaction('items', 'readwrite');
      for (let id = 0; id < 1500; id++) tx.store.add({ id, group: id % 3, rank: id % 7 });
      return tx.done;
    });
    await service.close();
  });

const openVersion2 = (tab: Tab, failsOn?: number) =>
  tab.run((app, failsOn) => {
    const { createSynclane, store } = app.synclane;
    function items({ group, ...item }) {
      if (item.id === failsOn) throw new Error('No');
      return { ...item, list: group };
    }
    const stores = { items: store({ indexes: [['list', 'rank']] }) };
    app.db = createSynclane({ name: 'app', version: 2, stores, migrations: { 2: { items } } });
    return app.db.run(() => 'open').then(undefined, (error) => error.message);
  }, failsOn);

describe.each(BROWSERS)('declared stores in %s', (browser) => {
  const tabs = useTabs(browser);

  test('a migration is all or nothing, and queries on its new index follow another tab', async () => {
    const [a, b] = [await tabs.open('a'), await tabs.open('b')];
    await writeVersion1(a);
    expect(await openVersion2(a, 1499)).toBe('migrations.2.items failed on "1499": No');
    expect([await openVersion2(a), await openVersion2(b)]).toEqual(['open', 'open']);
    const unmigrated = () =>
      a.run(({ db }) =>
        db.run(async (db) => {
          const changes = await db.getAll('_local_changes');
          return [changes.length, changes.filter(({ value }) => value.list !== value.id % 3).length];
        }),
      );
    await eventually(unmigrated, [1500, 0]);

    await b.run(({ db, record }) => {
      record('top', db.watchAll('items', { where: { list: 0 }, orderBy: '-rank', limit: 3 }));
      record('totals', db.watchTotals('items', { by: 'list' }));
    });
    await b.shows('top', [{ id: 6 }, { id: 27 }, { id: 48 }]);
    await a.run(({ db }) => db.delete('items', 27));
    await b.shows('top', [{ id: 6 }, { id: 48 }, { id: 69 }]);
    await b.shows('totals', [{ count: 499 }, { count: 500 }, { count: 500 }]);
  });
});
