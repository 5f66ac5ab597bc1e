import { liveQuery } from '../../lib/live/index.js';
import { openTestDB } from '../support/database.js';
import { until } from '../support/until.js';
import { deliverMail, otherTab, putAll, readsOf, record, settle } from './harness.js';

async function setup() {
  const db = await openTestDB({
    items: { keyPath: 'id', indexes: { n: {}, tags: { multiEntry: true } } },
    other: { keyPath: 'id' },
  });
  await putAll(db, [{ id: 1, n: 1 }]);
  return db;
}

const low = () => IDBKeyRange.bound(1, 5, false, true);
const store = (db) => db.transaction('items').store;
async function drain(rows) {
  const keys = [];
  for await (const { primaryKey } of rows) keys.push(primaryKey);
  return keys;
}
const keyOf = async (cursor) => (await cursor)?.primaryKey;

const forms: Record<string, (db: any) => Promise<unknown>> = {
  'get of a key': (db) => db.get('items', 1),
  'getFromIndex of a key': (db) => db.getFromIndex('items', 'n', 1),
  openCursor: (db) => keyOf(store(db).openCursor(low())),
  openKeyCursor: (db) => keyOf(store(db).index('n').openKeyCursor(low())),
  'async iteration': (db) => drain(store(db).iterate(low())),
  'async iteration of an index': (db) => drain(store(db).index('n').iterate(low())),
  'a transaction on two stores': (db) => db.transaction(['other', 'items']).objectStore('items').count(low()),
};
for (const method of ['get', 'getKey', 'getAll', 'getAllKeys', 'count']) {
  forms[method] = (db) => db[method]('items', low());
  forms[`${method}FromIndex`] = (db) => db[`${method}FromIndex`]('items', 'n', low());
}

describe('liveQuery', () => {
  describe.each(['this tab', 'another tab'])('with writes from %s', (where) => {
    it.each(Object.entries(forms))('tracks %s, and reads nothing for unrelated writes', async (_, query) => {
      const db = await setup();
      const writer = where === 'this tab' ? db : await otherTab(db);
      const seen = record(liveQuery(db, query));
      const unrelated = async () => {
        await putAll(writer, [{ id: 5, n: 5 }, { id: 0 }, { id: '1', n: '1' }]);
        await writer.put('other', { id: 1, n: 1 });
        deliverMail();
      };
      expect(await readsOf(db, unrelated)).toEqual([]);
      await writer.delete('items', 1);
      deliverMail();
      await settle(db);
      expect(seen.values).toHaveLength(2);
      expect(seen.last).toEqual(await query(db));
      expect(seen.last).not.toEqual(seen.values[0]);
    });
  });

  it('keeps the reads of many queries apart, across awaits', async () => {
    const db = await setup();
    const all = Array.from({ length: 20 }, (_, id) =>
      record(
        liveQuery(db, async (db) => {
          await db.get('other', id);
          await new Promise((resolve) => setTimeout(resolve, (id * 7) % 5));
          return (await db.get('items', id))?.n;
        }),
      ),
    );
    await until(() => expect(all.every(({ values }) => values.length)).toBe(true));
    const caused = await readsOf(db, async () => {
      await db.put('items', { id: 7, n: 70 });
      await until(() => expect(all[7].values).toEqual([undefined, 70]));
    });
    expect(caused).toEqual(['get', 'get']);
  });

  it('follows what the last run read, and no longer what earlier runs did', async () => {
    const db = await setup();
    await db.put('other', { id: 'chosen', item: 1 });
    const seen = record(liveQuery(db, async (db) => db.get('items', (await db.get('other', 'chosen')).item)));
    await settle(db);
    await db.put('other', { id: 'chosen', item: 2 });
    expect(await readsOf(db, () => db.delete('items', 1))).toEqual([]);
    await putAll(db, [{ id: 2 }]);
    await settle(db);
    expect(seen.values).toEqual([{ id: 1, n: 1 }, undefined, { id: 2 }]);
  });

  it('runs once more, and not at once, for commits to what a run under way has read', async () => {
    const db = await setup();
    let proceed!: () => void;
    const gate = new Promise<void>((resolve) => (proceed = resolve));
    const query = jest.fn(async (db) => (await Promise.all([db.count('items'), gate]))[0]);
    const seen = record(liveQuery(db, query));
    await db.put('items', { id: 2 });
    await db.put('items', { id: 3 });
    expect(query).toHaveBeenCalledTimes(1);
    proceed();
    await settle(db);
    expect(seen.values).toEqual([1, 3]);
  });

  it('tracks each entry of a multiEntry index', async () => {
    const db = await setup();
    const seen = record(liveQuery(db, (db) => db.countFromIndex('items', 'tags', 'b')));
    for (const tags of [['a'], ['a', null, 'b'], [['b']], 'b']) await db.put('items', { id: 1, tags });
    await settle(db);
    expect(seen.values).toEqual([0, 1, 0, 1]);
  });

  it.each([
    ['a shortcut', (db) => db.put('items', { id: 9 })],
    ['a transaction', (db) => db.transaction('items', 'readwrite').store.clear()],
  ])('refuses a write through %s', async (_, query) => {
    const db = await setup();
    const seen = record(liveQuery(db, query));
    await settle(db);
    expect(seen.error.message).toMatch(/liveQuery function may only read/);
    expect(await db.getAllKeys('items')).toEqual([1]);
  });

  it("passes on IndexedDB's own errors, and shows the database's properties", async () => {
    const db = await setup();
    const failing = record(liveQuery(db, (db) => db.get('items', {} as any)));
    const facts = record(liveQuery(db, (db) => [db.name, db.objectStoreNames.contains('items')]));
    await settle(db);
    expect(failing.error.name).toBe('DataError');
    expect(facts.values).toEqual([[db.name, true]]);
  });
});
