import { update } from '../../lib/index.js';
import { openTestDB } from '../support/database.js';

async function setup() {
  const db = await openTestDB();
  await db.add('items', { id: 1, n: 0 });
  return db;
}

it('loses none of many concurrent updates from two connections, and gives each a version', async () => {
  const db = await setup();
  const connections = [db, await openTestDB(undefined, { name: db.name }), db];
  const count = (item: any) => ({ ...item, n: item.n + 1 });
  const found = await Promise.all(connections.map((db) => update(db, 'items', 1, count)));
  expect(found).toEqual([true, true, true]);
  expect(await db.get('items', 1)).toEqual({ id: 1, n: 3, version: 4 });
});

it('calls no edit for a missing document', async () => {
  const edit = jest.fn();
  expect(await update(await setup(), 'items', 2, edit)).toBe(false);
  expect(edit).not.toHaveBeenCalled();
});

it.each<[string, any, (item: any) => any, object]>([
  ['changes the key', 1, () => ({ id: 2 }), { name: 'DataError' }],
  ['returns nothing', 1, () => {}, { message: 'An edit must return the document' }],
  ['throws', 1, (item) => item.missing.field, { name: 'TypeError' }],
  ['is async', 1, async (item) => item, { message: expect.stringContaining('cannot be async') }],
  ['has no key', undefined, (item) => ({ ...item, n: 1 }), { name: 'DataError' }],
])('fails, and writes nothing, for an edit that %s', async (_, key, edit, error) => {
  const db = await setup();
  await expect(update(db, 'items', key, edit)).rejects.toMatchObject(error);
  expect(await db.getAll('items')).toEqual([{ id: 1, n: 0, version: 1 }]);
});
