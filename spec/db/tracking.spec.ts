import { unwrap } from '../../lib/index.js';
import { openTestDB } from '../support/database.js';

const outbox = async (db) => (await db.getAll('_local_changes')).map(({ writer, ...change }) => change);
const lines = async (db) => (await outbox(db)).map(({ operation, key }) => `${operation} ${key}`);

async function withRows(...ids) {
  const db = await openTestDB({ items: { keyPath: 'id', indexes: { tag: {} } } });
  const tx = db.transaction('items', 'readwrite', { track: false });
  await Promise.all([...ids.map((id) => tx.store.add({ id, tag: 't', version: 1 })), tx.done]);
  return db;
}

describe('a tracked write', () => {
  it('is recorded with the next version and the row it replaced', async () => {
    const db = await openTestDB();
    await db.add('items', { id: 1, label: 'a' });
    await db.put('items', { id: 1, version: 1, label: 'b' });
    await db.delete('items', 1);
    const [first, second] = [
      { id: 1, version: 1, label: 'a' },
      { id: 1, version: 2, label: 'b' },
    ];
    expect(await outbox(db)).toEqual([
      { operation: 'add', storeName: 'items', key: 1, value: first },
      { operation: 'put', storeName: 'items', key: 1, value: second, base: first },
      { operation: 'delete', storeName: 'items', key: 1, base: second },
    ]);
  });

  it("leaves the caller's object alone, and records it as it was at the call", async () => {
    const db = await openTestDB();
    const item = { id: 1, tags: ['a'] };
    const writing = db.put('items', item);
    item.tags.push('b');
    await writing;
    await db.put('items', Object.freeze({ id: 2 }));
    expect(item).toEqual({ id: 1, tags: ['a', 'b'] });
    expect((await outbox(db))[0].value).toEqual({ id: 1, tags: ['a'], version: 1 });
  });

  it('gives no version to values that cannot hold one', async () => {
    const db = await openTestDB({ settings: {} });
    await db.put('settings', 'dark', 'theme');
    await db.put('settings', [1, 2], 'list');
    expect(await db.getAll('settings')).toEqual([[1, 2], 'dark']);
    expect(await lines(db)).toEqual(['put theme', 'put list']);
  });

  it.each([
    ['a generated key', { keyPath: 'id', autoIncrement: true }, { a: 1 }, 1, { a: 1, id: 1 }],
    ['a nested generated key', { keyPath: 'm.id', autoIncrement: true }, {}, 1, { m: { id: 1 } }],
    ['a generated out-of-line key', { autoIncrement: true }, { a: 1 }, 1, { a: 1 }],
    ['a compound key', { keyPath: ['a', 'b'] }, { a: 1, b: 'x' }, [1, 'x'], { a: 1, b: 'x' }],
    ['the key 0', { keyPath: 'id' }, { id: 0 }, 0, { id: 0 }],
    ['the empty key', { keyPath: 'id' }, { id: '' }, '', { id: '' }],
    ['a date key', { keyPath: 'id' }, { id: new Date(5) }, new Date(5), { id: new Date(5) }],
  ])('is recorded under %s', async (_name, parameters, given, key, stored) => {
    const db = await openTestDB({ items: parameters });
    await db.put('items', given);
    expect(await outbox(db)).toEqual([
      { operation: 'put', storeName: 'items', key, value: { ...stored, version: 1 } },
    ]);
  });

  it('records one delete per row of a range or a clear, and a single key even without a row', async () => {
    const db = await withRows(1, 2, 3, 4);
    await db.delete('items', IDBKeyRange.bound(2, 3));
    await db.clear('items');
    await db.delete('items', 9);
    expect(await lines(db)).toEqual(['delete 2', 'delete 3', 'delete 1', 'delete 4', 'delete 9']);
    expect((await outbox(db)).map(({ base }) => base?.id)).toEqual([2, 3, 1, 4, undefined]);
  });

  it.each([
    ['store', (tx) => tx.store],
    ['index', (tx) => tx.store.index('tag') && tx.store.index('tag')],
  ])("is recorded once through a %s's cursor", async (_name, source) => {
    const db = await withRows(1, 2);
    const tx = db.transaction('items', 'readwrite');
    for await (const cursor of source(tx)) {
      cursor.value.done = true;
      await (cursor.primaryKey === 1 ? cursor.update(cursor.value) : cursor.delete());
    }
    await tx.done;
    expect(await lines(db)).toEqual(['put 1', 'delete 2']);
    expect((await outbox(db))[0]).toMatchObject({ value: { done: true, version: 2 } });
    expect((await outbox(db))[0].base).toEqual({ id: 1, tag: 't', version: 1 });
  });

  it('keeps request order when nothing is awaited', async () => {
    const db = await openTestDB();
    const tx = db.transaction('items', 'readwrite');
    const { store } = tx;
    const results = [store.add({ id: 1 }), store.clear(), store.put({ id: 2 }), store.getAllKeys()];
    await tx.done;
    expect(await results[3]).toEqual([2]);
    expect(await lines(db)).toEqual(['add 1', 'delete 1', 'put 2']);
  });

  it('is recorded through the raw database too', async () => {
    const db = await openTestDB();
    unwrap(db).transaction('items', 'readwrite').objectStore('items').put({ id: 1 });
    expect(await lines(db)).toEqual(['put 1']);
  });
});

describe('a transaction', () => {
  it('shows only the stores that were asked for', async () => {
    const db = await openTestDB({ a: {}, b: {} });
    expect(db.transaction('a', 'readwrite').store.name).toBe('a');
    const both = db.transaction(['b', 'a'], 'readwrite');
    expect(both.store).toBeUndefined();
    expect([...both.objectStoreNames]).toEqual(['a', 'b']);
    expect(both.objectStoreNames.contains('_local_changes')).toBe(false);
  });

  it('leaves nothing when it aborts', async () => {
    const db = await openTestDB();
    const tx = db.transaction('items', 'readwrite');
    await tx.store.add({ id: 1 });
    tx.abort();
    await expect(tx.done).rejects.toMatchObject({ name: 'AbortError' });
    expect(await outbox(db)).toEqual([]);
  });

  it('records its writes when it is committed early, and takes no more', async () => {
    const db = await openTestDB();
    const tx = db.transaction('items', 'readwrite');
    tx.store.add({ id: 1 });
    tx.commit();
    expect(() => tx.store.add({ id: 2 })).toThrow(
      expect.objectContaining({ name: 'TransactionInactiveError' }),
    );
    await tx.done;
    expect(await lines(db)).toEqual(['add 1']);
  });

  it('reports a failed shortcut once, and records nothing for it', async () => {
    const db = await withRows(1);
    await expect(db.add('items', { id: 1 })).rejects.toMatchObject({ name: 'ConstraintError' });
    await expect(db.put('items', {})).rejects.toMatchObject({ name: 'DataError' });
    await expect(db.clear('nothing')).rejects.toMatchObject({ name: 'NotFoundError' });
    expect(await lines(db)).toEqual([]);
  });

  it('does not record a write that failed, even if the transaction goes on', async () => {
    const db = await withRows(1);
    const tx = unwrap(db).transaction('items', 'readwrite');
    tx.objectStore('items').add({ id: 1 }).onerror = (event) => event.preventDefault();
    tx.objectStore('items').add({ id: 2 });
    expect(await lines(db)).toEqual(['add 2']);
  });

  it.each([
    ['ConstraintError', (db) => db.add('items', { id: 1 })],
    ['DataError', (db) => db.put('items', { id: {} })],
    ['DataError', (db) => db.put('items', {})],
    ['DataError', (db) => db.delete('items', undefined)],
    ['DataCloneError', (db) => db.put('items', { id: 2, run() {} })],
    ['NotFoundError', (db) => db.put('missing', { id: 2 })],
  ])("fails with IndexedDB's own %s", async (name, write) => {
    const db = await withRows(1);
    await expect(write(db)).rejects.toMatchObject({ name });
    expect(await db.count('items')).toBe(1);
    expect(await outbox(db)).toEqual([]);
  });

  it('records nothing with track: false, in a local store or in an upgrade', async () => {
    const db = await openTestDB(undefined, {
      localStores: ['drafts'],
      upgrade(db) {
        db.createObjectStore('drafts', { keyPath: 'id' });
        db.createObjectStore('items', { keyPath: 'id' }).add({ id: 1 });
      },
    });
    await db.put('drafts', { id: 1 });
    await db.transaction('items', 'readwrite', { track: false }).store.put({ id: 2 });
    expect(await outbox(db)).toEqual([]);
    expect([await db.getAll('items'), await db.getAll('drafts')]).toEqual([
      [{ id: 1 }, { id: 2 }],
      [{ id: 1 }],
    ]);
  });
});
