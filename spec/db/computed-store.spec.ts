import { createComputedStore } from '../../lib/index.js';
import { watch } from '../../lib/live/index.js';
import { openTestDB } from '../support/database.js';
import { until } from '../support/until.js';

const stores = { items: { keyPath: 'id' }, rates: {}, totals: {}, doubled: {} };

/** Adds up `n` under the key `sum`: wrong as soon as a change is missed, repeated or overlapped. */
const summing = () =>
  jest.fn(async (tx, { value, previous }) => {
    const totals = tx.objectStore('totals');
    await totals.put(((await totals.get('sum')) ?? 0) + (value?.n ?? 0) - (previous?.n ?? 0), 'sum');
  });
const sum = (db) => db.get('totals', 'sum');

async function withItems() {
  const db = await openTestDB(stores);
  for (const id of [1, 2, 3]) await db.put('items', { id, n: id });
  return db;
}

async function withSum() {
  const [db, handler] = [await withItems(), summing()];
  await createComputedStore(db, 'totals', 'items', [], handler);
  return { db, handler };
}

describe('createComputedStore', () => {
  it('fills the store from the main store, and leaves nothing else in it', async () => {
    const db = await withItems();
    await db.put('totals', 99, 'left over');
    await createComputedStore(db, 'totals', 'items', [], summing());
    expect([await db.getAllKeys('totals'), await sum(db)]).toEqual([['sum'], 6]);
  });

  it('fills once, even if two connections register together, and follows the writes of both', async () => {
    const first = await withItems();
    const both = [first, await openTestDB(stores, { name: first.name })];
    const handler = summing();
    await Promise.all(both.map((db) => createComputedStore(db, 'totals', 'items', [], handler)));
    expect(handler).toHaveBeenCalledTimes(3);
    await Promise.all(both.map((db, i) => db.put('items', { id: 10 + i, n: 10 })));
    expect(await sum(first)).toBe(26);
  });

  it('fills again after an upgrade, whose writes no handler saw', async () => {
    const { db: old } = await withSum();
    old.close();
    const upgrade = (_db, _from, _to, tx) => void tx.objectStore('items').put({ id: 4, n: 4 });
    const db = await openTestDB(stores, { name: old.name, version: 2, upgrade });
    await createComputedStore(db, 'totals', 'items', [], summing());
    expect(await sum(db)).toBe(10);
  });

  it('counts writes just before and during the fill once each', async () => {
    const db = await withItems();
    await Promise.all([
      db.put('items', { id: 4, n: 10 }),
      createComputedStore(db, 'totals', 'items', [], summing()),
      db.put('items', { id: 5, n: 100 }),
    ]);
    expect(await sum(db)).toBe(116);
  });

  it.each<[string, (store: any) => unknown, number]>([
    ['add', (store) => store.add({ id: 4, n: 4 }), 10],
    ['unawaited puts', (store) => [10, 20, 30].forEach((n) => store.put({ id: 1, n })), 35],
    ['a put and commit()', (store) => [store.put({ id: 1, n: 2 }), store.transaction.commit()], 7],
    ['a range delete', (store) => store.delete(IDBKeyRange.lowerBound(2)), 1],
    ['clear', (store) => store.clear(), 0],
    ['a cursor update', async (store) => (await store.openCursor()).update({ id: 1, n: 5 }), 10],
    ['a cursor delete', async (store) => (await store.openCursor()).delete(), 5],
  ])('follows %s, tracked or not', async (_, write, expected) => {
    for (const track of [true, false]) {
      const { db } = await withSum();
      const tx = db.transaction('items', 'readwrite', { track });
      await Promise.all([write(tx.store), tx.done]);
      expect(await sum(db)).toBe(expected);
    }
  });

  it('describes each change of each source, and skips writes that change nothing', async () => {
    const db = await openTestDB(stores);
    const handler = jest.fn();
    await db.put('rates', 1, 'eur');
    await createComputedStore(db, 'totals', 'items', ['rates'], handler);
    await db.put('rates', 2, 'eur');
    await db.put('rates', 2, 'eur');
    await db.add('items', { id: 1 });
    await db.delete('items', 1);
    await db.delete('items', 1);
    expect(handler.mock.calls.map(([, change]) => change)).toEqual([
      { operation: 'put', storeName: 'rates', key: 'eur', value: 2, previous: 1 },
      { operation: 'add', storeName: 'items', key: 1, value: { id: 1, version: 1 } },
      { operation: 'delete', storeName: 'items', key: 1, previous: { id: 1, version: 1 } },
    ]);
  });

  it('keeps its rows out of the outbox, and shows them to queries once per transaction', async () => {
    const { db } = await withSum();
    const sums: unknown[] = [];
    watch(db, 'totals', 'sum').subscribe((value) => sums.push(value));
    await db.delete('items', IDBKeyRange.bound(1, 2));
    await until(() => expect(sums).toEqual([6, 3]));
    expect([...new Set((await db.getAll('_local_changes')).map(({ storeName }) => storeName))]).toEqual([
      'items',
    ]);
  });

  it('aborts the write with the error of a handler that throws', async () => {
    const { db, handler } = await withSum();
    handler.mockImplementationOnce(async (tx) => {
      await tx.objectStore('totals').put(-1, 'sum');
      throw new Error('bad handler');
    });
    await expect(db.put('items', { id: 4, n: 4 })).rejects.toThrow('bad handler');
    expect([await sum(db), await db.count('items'), await db.count('_local_changes')]).toEqual([6, 3, 3]);
  });

  it('rejects and registers nothing if the fill fails, so that it can be tried again', async () => {
    const db = await withItems();
    const failing = () => Promise.reject(new Error('bad fill'));
    await expect(createComputedStore(db, 'totals', 'items', [], failing)).rejects.toThrow('bad fill');
    await db.put('items', { id: 4, n: 4 });
    await createComputedStore(db, 'totals', 'items', [], summing());
    expect(await sum(db)).toBe(10);
  });

  it('can be the source of another computed store, but not in a circle', async () => {
    const { db } = await withSum();
    await createComputedStore(db, 'doubled', 'totals', [], (tx, { key, value }) =>
      tx.objectStore('doubled').put(value * 2, key),
    );
    for (const source of ['items', 'doubled']) {
      await expect(createComputedStore(db, 'items', source, [], jest.fn())).rejects.toThrow(/from itself/);
    }
    await db.put('items', { id: 4, n: 4 });
    expect(await db.get('doubled', 'sum')).toBe(20);
  });

  it('names a store that does not exist', async () => {
    const creating = createComputedStore(await withItems(), 'totals', 'items', ['missing'], jest.fn());
    await expect(creating).rejects.toThrow('No store "missing"');
  });
});
