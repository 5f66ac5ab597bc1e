import { watch, watchAll } from '../../lib/live/index.js';
import { openTestDB } from '../support/database.js';
import { deliverMail, ids, mail, otherTab, putAll, readsOf, record, restorePage, settle } from './harness.js';

const numbered = (count: number) => Array.from({ length: count }, (_, id) => ({ id, n: id }));

async function setup(rows: unknown[] = numbered(5), options?: any) {
  const db = await openTestDB({
    items: { keyPath: 'id', indexes: { n: {}, tags: { multiEntry: true } } },
    other: {},
  });
  await putAll(db, rows);
  const seen = record(watchAll<any, any, any>(db, 'items', options));
  await settle(db);
  return { db, seen };
}

describe('watch', () => {
  it.each([0, '', new Date(0), [0, 'a'], new Uint8Array([1])])('follows the key %p alone', async (key) => {
    const { db } = await setup();
    const seen = record(watch(db, 'other', key));
    await settle(db);
    const caused = await readsOf(db, async () => {
      await db.put('other', 0, key);
      await db.put('other', 'unrelated', 'other key');
      await db.put('other', null, key);
      await db.delete('other', key);
    });
    expect(seen.values).toEqual([undefined, 0, null, undefined]);
    expect(caused).toEqual([]);
  });

  it.each([undefined, null, NaN, {}])('fails for the key %p rather than emit another row', async (key) => {
    const { db } = await setup();
    expect(record(watch(db, 'items', key as any)).error.name).toBe('DataError');
  });
});

describe('watchAll', () => {
  it('patches rows that move into, within and out of a range, without a read', async () => {
    const { db, seen } = await setup(numbered(5), { index: 'n', range: IDBKeyRange.bound(1, 3) });
    const caused = await readsOf(db, async () => {
      await db.put('items', { id: 0, n: 2.5 });
      await db.put('items', { id: 3, n: 1 });
      await db.put('items', { id: 4, n: 9 });
      await db.put('items', { id: 1 });
      await db.delete('items', IDBKeyRange.bound(2, 3));
      await db.clear('items');
    });
    expect(seen.values.map((rows) => ids(rows).join(''))).toEqual(['123', '1203', '1320', '320', '0', '']);
    expect(caused).toEqual([]);
  });

  it('emits no partial result for a commit that is announced during its first read', async () => {
    const { db } = await setup(numbered(2));
    const writing = db.put('items', { id: 2 });
    const seen = record(watchAll(db, 'items'));
    await writing;
    await settle(db);
    expect(seen.values.map(ids)).toEqual([[0, 1, 2]]);
  });

  it('emits a new array in which unchanged rows are the same objects', async () => {
    const { db, seen } = await setup(numbered(3));
    await db.put('items', { id: 1, n: 9 });
    const [before, after] = seen.values;
    expect(before).toEqual(numbered(3));
    expect(after.map((row, i) => row === before[i])).toEqual([true, false, true]);
  });

  it('emits nothing for an abort, a row written as it was, or a row that the filter drops', async () => {
    const { db, seen } = await setup(numbered(3), { filter: ({ n }) => n < 2 });
    const tx = db.transaction('items', 'readwrite');
    await tx.store.delete(0);
    tx.abort();
    await expect(tx.done).rejects.toMatchObject({ name: 'AbortError' });
    await putAll(db, numbered(4));
    restorePage();
    await settle(db);
    expect(seen.values).toEqual([numbered(2)]);
  });

  it('lists a row once for each distinct entry of a multiEntry index, as IndexedDB does', async () => {
    const { db, seen } = await setup([{ id: 1, tags: ['c', 'a', 'a', null] }], { index: 'tags' });
    await db.put('items', { id: 2, tags: 'b' });
    expect(seen.values.map(ids)).toEqual([
      [1, 1],
      [1, 2, 1],
    ]);
  });

  it('reads no further than a limit needs, and again only to refill it', async () => {
    const filter = jest.fn(({ n }) => n % 2);
    const { db, seen } = await setup(numbered(100), { index: 'n', direction: 'prev', limit: 2, filter });
    expect(Math.min(...filter.mock.calls.map(([{ n }]) => n))).toBe(97);
    expect(await readsOf(db, () => db.put('items', { id: 0, n: 101 }))).toEqual([]);
    expect(await readsOf(db, () => db.put('items', { id: 1, n: 3 }))).toEqual([]);
    expect(await readsOf(db, () => db.delete('items', 0))).toEqual(['openCursor']);
    expect(seen.values.map((rows) => ids(rows).join())).toEqual(['99,97', '0,99', '99,97']);
    expect(seen.last[0]).toBe(seen.values[0][0]);
  });

  it('refills a limit from where it ended, and not from the start', async () => {
    const filter = jest.fn(({ n }) => n % 10 === 0);
    const { db, seen } = await setup(numbered(100), { index: 'n', limit: 5, filter });
    await readsOf(db, () => db.delete('items', 0).then(() => filter.mockClear()));
    await readsOf(db, () => db.delete('items', 10));
    expect(ids(seen.last)).toEqual([20, 30, 40, 50, 60]);
    expect(Math.min(...filter.mock.calls.map(([{ n }]) => n))).toBeGreaterThan(40);
  });

  it('shifts a page when rows before it come and go, and is silent when they only change', async () => {
    const { db, seen } = await setup(numbered(6), { offset: 2, limit: 2 });
    expect(await readsOf(db, () => db.put('items', { id: 0, n: 9 }))).toEqual([]);
    expect(await readsOf(db, () => db.put('items', { id: -1 }))).toEqual([]);
    await db.delete('items', IDBKeyRange.upperBound(2));
    await settle(db);
    await db.delete('items', 3);
    await settle(db);
    expect(seen.values.map((rows) => ids(rows).join(''))).toEqual(['23', '12', '5', '']);
  });

  it('takes 10,000 rows in one patch of O(n log n) comparisons', async () => {
    let comparisons = 0;
    const db = await openTestDB();
    const seen = record(watchAll(db, 'items', { compare: (a, b) => (comparisons++, a.n - b.n) }));
    await settle(db);
    const rows = numbered(10_000).map(({ id }) => ({ id, n: (id * 7919) % 10_000 }));
    expect(await readsOf(db, () => putAll(db, rows))).toEqual([]);
    expect(seen.values).toHaveLength(2);
    expect(seen.last.map(({ n }) => n)).toEqual(ids(rows));
    expect(comparisons).toBeLessThan(10_000 * 14);
    comparisons = 0;
    await db.put('items', { id: 0, n: 5000.5 });
    expect(seen.last[5000].id).toBe(0);
    expect(comparisons).toBeLessThanOrEqual(14);
  });

  it('is not changed by what happens to an object after put', async () => {
    const { db, seen } = await setup([]);
    const item = { id: 1, tags: ['a'] };
    await db.put('items', item);
    item.tags.push('b');
    expect(seen.last).toEqual([{ id: 1, tags: ['a'], version: 1 }]);
  });

  it('emits when the app edits an emitted row and puts it', async () => {
    const { db, seen } = await setup(numbered(3), { compare: (a, b) => a.n - b.n });
    await putAll(db, [Object.assign(seen.last[2], { n: -1 })]);
    expect(ids(seen.last)).toEqual([2, 0, 1]);
  });

  it.each(['filter', 'compare'])('fails alone when its %s throws', async (option) => {
    const throwing = (...rows) => {
      if (rows.some(({ id }) => id === 9)) throw new Error('bad row');
      return 1;
    };
    const { db, seen } = await setup(numbered(1), { [option]: throwing });
    const bystander = record(watchAll(db, 'items'));
    await settle(db);
    await db.put('items', { id: 9 });
    expect(seen.error).toEqual(new Error('bad row'));
    expect(ids(bystander.last)).toEqual([0, 9]);
  });

  it.each([
    [{ index: 'missing' }, 'NotFoundError'],
    [{ range: {} }, 'DataError'],
    [{ limit: -1 }, 'RangeError'],
    [{ limit: 1.5 }, 'RangeError'],
    [{ limit: NaN }, 'RangeError'],
    [{ offset: -1 }, 'RangeError'],
    [{ offset: '20' }, 'RangeError'],
    [{ offset: Infinity }, 'RangeError'],
    [{ direction: 'nextunique' }, 'RangeError'],
  ])('fails for %p', async (options, name) => {
    expect((await setup([], options)).seen.error.name).toBe(name);
  });
});

describe('watchAll, with writes from another tab', () => {
  it('reads only the changed keys in its range', async () => {
    const { db, seen } = await setup(numbered(5), { index: 'n', range: IDBKeyRange.upperBound(2) });
    const other = await otherTab(db);
    await other.put('items', { id: 4, n: 7 });
    expect(await readsOf(db, deliverMail)).toEqual([]);
    await putAll(other, [{ id: 0, n: 8 }, { id: 3, n: 0 }, { id: 9 }]);
    expect(await readsOf(db, deliverMail)).toEqual(['get', 'get']);
    expect(seen.values.map((rows) => ids(rows).join(''))).toEqual(['012', '312']);
  });

  it('ends on what is stored when an older commit is announced after a newer one', async () => {
    const { db, seen } = await setup([]);
    await putAll(await otherTab(db), [{ id: 1, by: 'other' }]);
    await putAll(db, [{ id: 1, by: 'this' }]);
    deliverMail();
    await settle(db);
    expect(seen.values).toEqual([[], [{ id: 1, by: 'this' }]]);
  });

  it('never shows half of a transaction that is announced during a read', async () => {
    const { db, seen } = await setup([]);
    await putAll(await otherTab(db), [{ id: 0, n: 'other' }]);
    const writing = putAll(db, numbered(2));
    deliverMail();
    await writing;
    await settle(db);
    expect(seen.values).toEqual([[], numbered(2)]);
  });

  it('reads the store once after a bulk write, whose rows are not sent', async () => {
    const { db, seen } = await setup(numbered(1));
    await putAll(await otherTab(db), numbered(600));
    expect(mail.map(({ message }) => message.commit.stores.get('items'))).toEqual([undefined]);
    expect(await readsOf(db, deliverMail)).toEqual(['getAll']);
    expect(seen.values).toEqual([numbered(1), numbered(600)]);
    expect(seen.last[0]).toBe(seen.values[0][0]);
  });
});
