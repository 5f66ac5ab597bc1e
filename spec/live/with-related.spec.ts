import { of } from 'rxjs';
import { watchAll, withRelated } from '../../lib/live/index.js';
import { openTestDB } from '../support/database.js';
import { deliverMail, otherTab, putAll, readsOf, record, restorePage, settle } from './harness.js';

const shown = (pairs: any) => pairs.map(([item, site]: any) => `${item.id}${site?.name ?? '-'}`).join(' ');

async function setup() {
  const db = await openTestDB({ items: { keyPath: 'id' }, sites: { keyPath: 'id' } });
  await putAll(
    db,
    ['a', 'b', 'c'].map((id) => ({ id, name: id.toUpperCase() })),
    'sites',
  );
  await putAll(
    db,
    ['a', 'a', 'b', null].map((site, id) => ({ id, site })),
  );
  const pairs$ = watchAll(db, 'items').pipe(withRelated(db, 'sites', (item) => item.site));
  let seen!: ReturnType<typeof record<any>>;
  const firstReads = await readsOf(db, () => (seen = record(pairs$)));
  return { db, seen, firstReads };
}

it('reads each key once, and then only keys that are new', async () => {
  const { db, seen, firstReads } = await setup();
  expect(firstReads).toEqual(['getAll', 'get', 'get']);
  expect(await readsOf(db, () => db.put('items', { id: 0, site: 'b' }))).toEqual([]);
  expect(await readsOf(db, () => db.put('sites', { id: 'b', name: 'X' }))).toEqual([]);
  expect(await readsOf(db, () => db.put('items', { id: 3, site: 'c' }))).toEqual(['get']);
  expect(seen.values.map(shown)).toEqual(['0A 1A 2B 3-', '0B 1A 2B 3-', '0X 1A 2X 3-', '0X 1A 2X 3C']);
});

it('keeps the identity of unchanged pairs, and is silent when none changes', async () => {
  const { db, seen } = await setup();
  await db.put('sites', { id: 'c', name: 'unused' });
  restorePage();
  await settle(db);
  await db.delete('sites', 'b');
  await settle(db);
  expect(seen.values).toHaveLength(2);
  expect(seen.last.map((pair: any, i: number) => pair === seen.values[0][i])).toEqual([
    true,
    true,
    false,
    true,
  ]);
});

it('shows a transaction over both stores in one emission', async () => {
  const { db, seen } = await setup();
  const tx = db.transaction(['items', 'sites'], 'readwrite');
  void tx.objectStore('sites').delete('a');
  void tx.objectStore('items').delete(IDBKeyRange.upperBound(1));
  await tx.done;
  await settle(db);
  expect(seen.values.map(shown)).toEqual(['0A 1A 2B 3-', '2B 3-']);
});

it("reads another tab's change only while a row refers to it", async () => {
  const { db, seen } = await setup();
  const other = await otherTab(db);
  await other.put('sites', { id: 'b', name: 'X' });
  expect(await readsOf(db, deliverMail)).toEqual(['get']);
  expect(shown(seen.last)).toBe('0A 1A 2X 3-');
  await db.delete('items', 2);
  await other.put('sites', { id: 'b', name: 'Y' });
  expect(await readsOf(db, deliverMail)).toEqual([]);
});

it.each([
  ['missing', 'a', 'NotFoundError'],
  ['sites', true, 'DataError'],
])('fails for the store %p and the key %p', async (storeName, key, name) => {
  const { db } = await setup();
  const seen = record(of([key]).pipe(withRelated(db, storeName, (key: any) => key)));
  await settle(db);
  expect(seen.error.name).toBe(name);
});
