import * as idb from 'idb';
import { firstValueFrom } from 'rxjs';
import { openDB, SyncManager, unwrap, watchAll, wrap } from '../../lib/index.js';
import { creating, openTestDB, uniqueName } from '../support/database.js';

const ITEMS = { items: { keyPath: 'id' } };
const INTERNAL = {
  _local_changes: { autoIncrement: true, indexes: { 'storeName, key': { keyPath: ['storeName', 'key'] } } },
  _local_offsets: {},
};

it('creates its two stores without an upgrade callback', async () => {
  const db = await openTestDB({}, { upgrade: undefined });
  expect([...db.objectStoreNames]).toEqual(['_local_changes', '_local_offsets']);
});

it('keeps pending changes through an upgrade', async () => {
  const old = await openTestDB();
  await old.add('items', { id: 1 });
  old.close();
  const db = await openTestDB({ notes: {} }, { name: old.name, version: 2 });
  expect(await db.getAll('_local_changes')).toMatchObject([{ operation: 'add', key: 1 }]);
});

it('says which version to use for a database that lacks its stores, and then opens it whole', async () => {
  const plain = await idb.openDB(uniqueName(), 3, { upgrade: creating(ITEMS) });
  await plain.put('items', { id: 1 });
  plain.close();
  await expect(openDB(plain.name, 3)).rejects.toThrow('raise its version to 4');
  const db = await openTestDB({}, { name: plain.name, version: 4 });
  expect(await db.getAll('items')).toEqual([{ id: 1 }]);
});

it('refuses a format from a later release, and leaves it alone', async () => {
  const db = await openTestDB();
  await db.put('_local_offsets', 3, ['format']);
  await expect(openDB(db.name)).rejects.toThrow('has format 3, newer than 2: update synclane');
  expect(await db.get('_local_offsets', ['format'])).toBe(3);
});

it('unwraps its promise to the open request, as idb does', async () => {
  const opening = openDB(uniqueName(), 1);
  const request = unwrap(opening);
  const db = await opening;
  expect(request).toBeInstanceOf(IDBOpenDBRequest);
  expect(request.result).toBe(unwrap(db));
  db.close();
});

it('reports an upgrade that aborts', async () => {
  const upgrade = (_db, _from, _to, tx) => (tx.done.catch(() => {}), tx.abort());
  await expect(openDB(uniqueName(), 1, { upgrade })).rejects.toMatchObject({ name: 'AbortError' });
});

it('tracks a database that was opened by hand and wrapped', async () => {
  const request = indexedDB.open(uniqueName(), 1);
  const opening = wrap(request);
  request.onupgradeneeded = () => creating(ITEMS)(request.result);
  const db = (await opening)!;
  await db.add('items', { id: 1 });
  expect(await firstValueFrom(watchAll(db, 'items'))).toEqual([{ id: 1, version: 1 }]);
  expect(await db.count('_local_changes')).toBe(1);
  db.close();
});

it("finds the keys that synceddb's records lack, and lists a record whose row is gone", async () => {
  const stores = {
    notes: { keyPath: 'id', autoIncrement: true },
    pairs: { keyPath: ['a', 'b'] },
    ...INTERNAL,
  };
  const old = await idb.openDB(uniqueName(), 1, { upgrade: creating(stores) });
  const twin = { text: 'same', version: 1 };
  for (const [storeName, value] of [
    ['notes', twin],
    ['notes', twin],
    ['pairs', { a: 1, b: 2, version: 1 }],
  ] as const) {
    await old.add(storeName, value);
    await old.add('_local_changes', { operation: 'add', storeName, value });
  }
  await old.add('_local_changes', { operation: 'add', storeName: 'notes', value: { text: 'gone' } });
  await old.put('_local_offsets', { id: 7, updatedAt: 'T' }, 'notes');
  old.close();

  const db = await openTestDB({}, { name: old.name });
  expect(await db.getAll('_local_changes')).toMatchObject([
    { key: 1, value: { id: 1, ...twin } },
    { key: 2, value: { id: 2, ...twin } },
    { key: [1, 2] },
  ]);
  expect(await db.get('_local_offsets', 'notes')).toEqual({ id: 7, updatedAt: 'T' });
  const sync = new SyncManager(db, '/api');
  expect(await firstValueFrom(sync.rejected$)).toMatchObject([{ id: 4, value: { text: 'gone' } }]);
  await sync.retryRejected(4);
  expect(await db.get('notes', 3)).toEqual({ id: 3, text: 'gone', version: 1 });
});
