import { forceCloseDatabase } from 'fake-indexeddb';
import { config, map, of, type Observable } from 'rxjs';
import { connectionOf } from '../../lib/db/connection.js';
import { unwrap } from '../../lib/index.js';
import { liveQuery, watch, watchAll, withRelated } from '../../lib/live/index.js';
import { openTestDB } from '../support/database.js';
import { until } from '../support/until.js';
import { otherTab, pageListeners, putAll, readsOf, record, restorePage, settle } from './harness.js';

afterEach(() => (config.onUnhandledError = null));

// Each emits the field `n` of document 1.
describe.each<[string, (db: any) => Observable<unknown>]>([
  ['liveQuery', (db) => liveQuery(db, async (db) => (await db.get('items', 1))?.n)],
  ['watch', (db) => watch(db, 'items', 1).pipe(map((row) => row?.n))],
  ['watchAll', (db) => watchAll(db, 'items').pipe(map(([row]) => row?.n))],
  ['watchAll with a limit', (db) => watchAll(db, 'items', { limit: 1 }).pipe(map(([row]) => row?.n))],
  [
    'withRelated',
    (db) =>
      of([1]).pipe(
        withRelated(db, 'items', (key) => key),
        map(([[, row]]) => row?.n),
      ),
  ],
])('%s', (_, query) => {
  it('catches commits just before and just after its first read', async () => {
    const db = await openTestDB();
    const before = db.put('items', { id: 1, n: 1 });
    const seen = record(query(db));
    await Promise.all([before, db.put('items', { id: 1, n: 2 })]);
    await settle(db);
    expect(seen.values).toEqual([1, 2]);
  });

  it('follows a write made by its own subscriber', async () => {
    const db = await openTestDB();
    const values: unknown[] = [];
    query(db).subscribe((n: any = 0) => {
      values.push(n);
      if (n < 3) void db.put('items', { id: 1, n: n + 1 });
    });
    await until(() => expect(values).toEqual([0, 1, 2, 3]));
  });

  it('lets a subscriber throw without harm to the write or to other queries', async () => {
    const db = await openTestDB();
    const reported = (config.onUnhandledError = jest.fn());
    query(db).subscribe((n) => {
      if (n) throw new Error('bad subscriber');
    });
    const seen = record(query(db));
    await db.put('items', { id: 1, n: 1 });
    await until(() => expect(reported).toHaveBeenCalledWith(new Error('bad subscriber')));
    await until(() => expect(seen.values).toEqual([undefined, 1]));
  });

  it('refreshes when the page returns from the back/forward cache', async () => {
    const db = await openTestDB();
    const seen = record(query(db));
    await putAll(await otherTab(db), [{ id: 1, n: 1 }]);
    restorePage();
    await settle(db);
    expect(seen.values).toEqual([undefined, 1]);
  });

  it('ignores a database of another name', async () => {
    const [db, other] = [await openTestDB(), await openTestDB()];
    const seen = record(query(db));
    expect(await readsOf(db, () => other.put('items', { id: 1, n: 1 }))).toEqual([]);
    expect(seen.values).toEqual([undefined]);
  });

  it('completes when the database is closed, also for a late subscriber', async () => {
    const db = await openTestDB();
    const seen = record(query(db));
    db.close();
    for (const each of [seen, record(query(db))]) {
      expect(each).toMatchObject({ values: [], error: undefined, completed: true });
    }
  });

  it('fails when the browser drops the connection', async () => {
    const db = await openTestDB();
    const seen = record(query(db));
    await settle(db);
    forceCloseDatabase(unwrap(db) as any);
    await until(() => expect(seen.error.message).toMatch(/browser closed/));
  });

  it('refuses a database that was not awaited', () => {
    expect(() => query(Promise.resolve())).toThrow(/openDB\(\), awaited/);
  });

  it('leaves no listener after 1,000 subscribe and unsubscribe cycles', async () => {
    const db = await openTestDB();
    const listeners = () => [pageListeners.size, (connectionOf(db).closed$ as any).observers.length];
    const idle = listeners();
    const query$ = query(db);
    const held = query$.subscribe();
    listeners().forEach((count, i) => expect(count).toBeGreaterThan(idle[i]));
    held.unsubscribe();
    for (let batch = 0; batch < 10; batch++) {
      // fake-indexeddb slows down with every transaction it has ever run.
      const raw = (unwrap(db) as any)._rawDatabase;
      raw.transactions = raw.transactions.filter((tx) => tx._state !== 'finished');
      for (let i = 0; i < 100; i++) query$.subscribe().unsubscribe();
      await settle(db);
    }
    expect(listeners()).toEqual(idle);
    expect(await readsOf(db, () => db.put('items', { id: 1 }))).toEqual([]);
  });
});
