import { watchCount } from '../../lib/live/index.js';
import { openTestDB } from '../support/database.js';
import { deliverMail, otherTab, pageListeners, putAll, readsOf, record, settle } from './harness.js';

async function setup(options?: any) {
  const db = await openTestDB({ items: { keyPath: 'id', indexes: { n: {} } }, settings: {} });
  await putAll(
    db,
    [0, 1, 2].map((id) => ({ id, n: id })),
  );
  let seen!: ReturnType<typeof record>;
  const firstReads = await readsOf(
    db,
    () => (seen = record(watchCount<any, any, any>(db, 'items', options))),
  );
  return { db, seen, firstReads };
}

it('reads only keys without a filter, and never counts again', async () => {
  const { db, seen, firstReads } = await setup({ index: 'n', range: IDBKeyRange.upperBound(1) });
  expect(firstReads).toEqual(['getAllKeys']);
  expect(await readsOf(db, () => db.put('items', { id: 3, n: 3 }))).toEqual([]);
  expect(await readsOf(db, () => db.put('items', { id: 0, n: 1 }))).toEqual([]);
  await putAll(await otherTab(db), [{ id: 2, n: 0 }]);
  expect(await readsOf(db, deliverMail)).toEqual(['get']);
  expect(seen.values).toEqual([2, 3]);
});

it('asks a filter only about the documents that change', async () => {
  const filter = jest.fn(({ n }) => n > 0);
  const { db, seen } = await setup({ filter });
  filter.mockClear();
  expect(await readsOf(db, () => db.put('items', { id: 0, n: 5 }))).toEqual([]);
  await putAll(await otherTab(db), [{ id: 1, n: 0 }]);
  expect(await readsOf(db, deliverMail)).toEqual(['get']);
  expect(filter.mock.calls.map(([{ id }]) => id)).toEqual([0, 1]);
  expect(seen.values).toEqual([2, 3, 2]);
});

it('does not count a stored undefined', async () => {
  const { db } = await setup();
  await db.put('settings', undefined, 'a');
  await db.put('settings', null, 'b');
  const seen = record(watchCount(db, 'settings'));
  await settle(db);
  expect(seen.values).toEqual([1]);
});

describe.each([{}, { filter: () => true }])('with %p', (options) => {
  it('follows a write made by its own subscriber, and completes with the database', async () => {
    const { db, seen } = await setup(options);
    watchCount(db, 'items', options).subscribe((count) => count < 5 && db.add('items', { id: count }));
    while (seen.last < 5) await settle(db);
    db.close();
    expect([seen.values, seen.completed]).toEqual([[3, 4, 5], true]);
  });

  it('leaves no listener and makes no read once unsubscribed', async () => {
    const { db, seen } = await setup(options);
    const listeners = pageListeners.size;
    seen.subscription.unsubscribe();
    expect(pageListeners.size).toBeLessThan(listeners);
    expect(await readsOf(db, () => db.clear('items'))).toEqual([]);
  });

  it.each([
    [{ index: 'missing' }, 'NotFoundError'],
    [{ range: {} }, 'DataError'],
    [{ offset: -1 }, 'RangeError'],
  ])('fails for %p', async (faulty, name) => {
    expect((await setup({ ...options, ...faulty })).seen.error.name).toBe(name);
  });
});
