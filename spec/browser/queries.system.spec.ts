import { eventually, useTabs, type Tab } from '../support/browser-tabs.js';
import { BROWSERS } from '../support/browser.js';

const watchEveryWay = (tab: Tab) =>
  tab.run(({ db, record, synclane }) => {
    record('one', synclane.watch(db, 'items', 1));
    record('all', synclane.watchAll(db, 'items'));
    record('top', synclane.watchAll(db, 'items', { index: 'list', range: 'x', limit: 3 }));
    record(
      'count',
      synclane.liveQuery(db, (db) => db.countFromIndex('items', 'list', 'x')),
    );
    record('keys', new synclane.LiveQuery(['items'], () => db.getAllKeys('items')));
  });

async function expectStored(tab: Tab) {
  const rows: any[] = await tab.items();
  const listed = rows.filter(({ list }) => list === 'x');
  await tab.shows('one', rows.find(({ id }) => id === 1) ?? null);
  await tab.shows('all', rows);
  await tab.shows('top', listed.slice(0, 3));
  await tab.shows('count', listed.length);
  await tab.shows(
    'keys',
    rows.map(({ id }) => id),
  );
}

const outbox = (tab: Tab) =>
  tab.run(async ({ db }) =>
    (await db.getAll('_local_changes')).map(({ operation, key }: any) => `${operation} ${key}`),
  );

describe.each(BROWSERS)('queries and writes in %s', (browser) => {
  const tabs = useTabs(browser);

  async function open(name: string) {
    const tab = await tabs.open(name);
    await tab.run((app) => app.open());
    return tab;
  }

  test('a bulk write reaches another tab as one emission, without its rows being sent there', async () => {
    const [a, b] = [await open('a'), await open('b')];
    await watchEveryWay(b);
    await expectStored(b);
    await b.run(({ seen }) => {
      seen.messages = [];
      const channel = Object.assign(globalThis, { channel: new BroadcastChannel('synclane') }).channel;
      channel.onmessage = ({ data }) =>
        seen.messages.push(JSON.stringify(data, (_, part) => (part instanceof Map ? [...part] : part)));
    });

    await a.run(({ db }) => {
      const tx = db.transaction('items', 'readwrite');
      for (let id = 1; id <= 1000; id++) tx.store.add({ id, list: id % 2 ? 'x' : 'y' });
      return tx.done;
    });
    await expectStored(b);
    expect(await b.run(({ seen }) => seen.all.map((rows) => rows.length))).toEqual([0, 1000]);
    expect(await b.seen('count')).toEqual([0, 500]);
    await eventually(() => b.seen('messages'), [expect.stringMatching(/^.{1,500}$/)]);
  });

  test('queries end on what is stored while both tabs keep writing', async () => {
    const both = [await open('a'), await open('b')];
    for (const tab of both) await watchEveryWay(tab);

    for (const round of [1, 2, 3]) {
      const writing = both.map((tab, i) =>
        tab.run(
          async ({ db, name }, seed) => {
            const random = (limit: number) => (seed = (seed * 48271) % 2147483647) % limit;
            for (let step = 0; step < 25; step++) {
              const id = 1 + random(6);
              if (random(5)) await db.put('items', { id, list: 'xy'[random(2)], by: `${name} ${seed}` });
              else await db.delete('items', id);
            }
          },
          round * 2 + i,
        ),
      );
      await Promise.all(writing);
      for (const tab of both) await expectStored(tab);
    }
    expect(await outbox(both[0])).toHaveLength(150);
  });

  test('a computed store follows both tabs and sync, and is not pushed', async () => {
    const { a, b, site } = await tabs.pair();
    await a.put({ id: 1, list: 'x', amount: 1 });
    for (const tab of [a, b]) {
      await tab.run(async ({ db, record, synclane }) => {
        await synclane.createComputedStore<any, string, string>(
          db,
          'totals',
          'items',
          [],
          async (tx, change) => {
            const totals = tx.objectStore('totals');
            const difference = (change.value?.amount ?? 0) - (change.previous?.amount ?? 0);
            await totals.put(((await totals.get('sum')) ?? 0) + difference, 'sum');
          },
        );
        record('sum', synclane.watch(db, 'totals', 'sum'));
      });
      await tab.shows('sum', 1);
    }

    await Promise.all([a.put({ id: 2, amount: 10 }), b.put({ id: 3, amount: 100 })]);
    await b.run(({ db }) => db.delete('items', 1));
    await site.write('POST', '/items', { id: 4, version: 1, amount: 1000 });
    await b.run(({ sync }) => sync.syncNow());
    for (const tab of [a, b]) await tab.shows('sum', 1110);
    expect(site.requests.filter(({ line }) => line.includes('totals'))).toEqual([]);
  });

  test('writes through cursors are seen in another tab and pushed', async () => {
    const { a, b, site } = await tabs.pair();
    await watchEveryWay(a);
    for (const id of [1, 2, 3]) await site.write('POST', '/items', { id, version: 1, list: 'x' });
    await b.run(async ({ db, sync }) => {
      await sync.syncNow();
      const tx = db.transaction('items', 'readwrite');
      await (await tx.store.openCursor(3)).delete();
      for await (const cursor of tx.store.index('list').iterate('x')) {
        await cursor.update({ ...cursor.value, label: `row ${cursor.primaryKey}` });
      }
      await tx.done;
    });

    const rows = [1, 2].map((id) => ({ id, version: 2, label: `row ${id}` }));
    await a.shows('all', rows);
    await eventually(site.stored, rows);
    expect(site.writes().sort()).toEqual([
      'a DELETE /api/items/3',
      'a PUT /api/items/1',
      'a PUT /api/items/2',
    ]);
  });

  test('an early tx.commit() keeps the records of its writes, and an abort keeps nothing', async () => {
    const [a, b] = [await open('a'), await open('b')];
    await watchEveryWay(b);
    const late = await a.run(async ({ db }) => {
      const aborted = db.transaction('items', 'readwrite');
      await aborted.store.add({ id: 9 });
      aborted.abort();
      await aborted.done.catch(() => {});

      const tx = db.transaction('items', 'readwrite');
      tx.store.add({ id: 1 });
      tx.store.add({ id: 2 });
      tx.store.delete(2);
      tx.commit();
      try {
        tx.store.add({ id: 3 });
      } catch (error: any) {
        await tx.done;
        return error.name;
      }
    });

    expect(late).toBe('TransactionInactiveError');
    expect(await outbox(a)).toEqual(['add 1', 'add 2', 'delete 2']);
    await b.shows('all', [{ id: 1, version: 1 }]);
  });
});
