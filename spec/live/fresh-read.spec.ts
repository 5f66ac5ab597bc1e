import fc from 'fast-check';
import { LiveQuery, liveQuery, watch, watchAll, watchCount, withRelated } from '../../lib/live/index.js';
import { openTestDB } from '../support/database.js';
import { cleanUp, deliverMail, mail, otherTab, record, restorePage, settle } from './harness.js';

const stores = {
  items: {
    keyPath: 'id',
    indexes: { a: {}, tags: { multiEntry: true }, pair: { keyPath: ['a', 'nested.b'] } },
  },
};

const KEYS = [-1, 0, 1, 2, 10, new Date(0), new Date(5), '', '10', '2', 'a', [], [0], [0, 1], ['a', 0]];
// Copies, since a key that holds the same array twice is invalid.
const key = fc.constantFrom<any>(...KEYS).map((value) => structuredClone(value));
const field = fc.oneof({ arbitrary: key, weight: 5 }, fc.constantFrom(undefined, null, true, NaN));
const row = fc.record({
  id: key,
  a: field,
  nested: fc.record({ b: field }),
  tags: fc.oneof(fc.array(field, { maxLength: 4 }), field),
  n: fc.nat(3),
});
const keyRange = fc.tuple(key, key, fc.boolean(), fc.boolean(), fc.nat(2)).map(([a, b, open, end, kind]) => {
  const order = indexedDB.cmp(a, b);
  if (kind === 0 || !order) return IDBKeyRange.lowerBound(a, open);
  if (kind === 1) return IDBKeyRange.upperBound(a, open);
  return order < 0 ? IDBKeyRange.bound(a, b, open, end) : IDBKeyRange.bound(b, a, open, end);
});
const optional = <T>(arbitrary: fc.Arbitrary<T>) => fc.option(arbitrary, { nil: undefined, freq: 2 });

const options = fc.record({
  index: fc.constantFrom(undefined, 'a', 'tags', 'pair'),
  range: optional(fc.oneof(key, keyRange, keyRange)),
  direction: fc.constantFrom(undefined, 'next', 'prev'),
  filter: fc.constantFrom(undefined, ({ n }) => n > 0),
  compare: fc.constantFrom(undefined, undefined, (a, b) => b.n - a.n),
  offset: optional(fc.nat(3)),
  limit: optional(fc.nat(4)),
});

const write = fc.oneof(
  { weight: 14, arbitrary: fc.tuple(fc.constant('put'), row) },
  { weight: 4, arbitrary: fc.tuple(fc.constant('delete'), fc.oneof(key, key, keyRange)) },
  { weight: 2, arbitrary: fc.tuple(fc.constant('cursor'), keyRange) },
  // Enough rows for the path that sorts instead of splicing.
  { weight: 1, arbitrary: fc.tuple(fc.constant('bulk'), row) },
  { weight: 1, arbitrary: fc.tuple(fc.constant('clear')) },
);
const rarely = fc.nat(5).map((n) => n === 5);
const step = fc.record({
  writes: fc.array(write, { minLength: 1, maxLength: 4 }),
  writer: fc.nat(2),
  abort: rarely,
  restore: rarely,
  /** Which of the waiting announcements arrive as the transaction starts. */
  deliver: fc.array(fc.nat(), { maxLength: 2 }),
  then: fc.constantFrom('go on', 'await', 'check'),
});

async function transact(db, { writes, abort }) {
  const tx = db.transaction('items', 'readwrite', { track: false });
  for (const [kind, argument] of writes) {
    if (kind === 'bulk') {
      for (let i = 0; i < 34; i++)
        void tx.store.put({ ...argument, id: 1 + i / 64, n: (i + argument.n) % 4 });
      await tx.store.count();
    } else if (kind === 'cursor') {
      for await (const cursor of tx.store.iterate(argument)) {
        await (cursor.value.n ? cursor.update({ ...cursor.value, n: cursor.value.n - 1 }) : cursor.delete());
      }
    } else await tx.store[kind](argument);
  }
  if (abort) tx.abort();
  await (abort ? expect(tx.done).rejects.toBeDefined() : tx.done);
}

async function freshRead(db, { index, range, direction, filter, compare, offset, limit }: any) {
  let rows = await (index ? db.getAllFromIndex('items', index, range) : db.getAll('items', range));
  if (direction === 'prev') rows.reverse();
  if (filter) rows = rows.filter(filter);
  if (compare) rows.sort(compare);
  return rows.slice(offset).slice(0, limit);
}

/** Rows refer to each other, so that one transaction changes both sides of the join. */
const referenceOf = ({ a }: any) => (a === true || Number.isNaN(a) ? undefined : a);

async function freshJoin(db, rows) {
  const related = (key) => (key === undefined || key === null ? undefined : db.get('items', key));
  return Promise.all(rows.map(async (row) => [row, await related(referenceOf(row))]));
}

it('every form of query equals a fresh read after random transactions from two tabs', async () => {
  const scenario = fc.asyncProperty(
    fc.array(row, { maxLength: 12, size: 'max' }),
    fc.array(options, { minLength: 4, maxLength: 4 }),
    key,
    fc.array(step, { maxLength: 12, size: 'max' }),
    async (initial, queries, watched, steps) => {
      const db = await openTestDB(stores);
      const writers = [db, await openTestDB(stores, { name: db.name }), await otherTab(db)];
      await transact(db, { writes: initial.map((value) => ['put', value]), abort: false });
      const whole = new LiveQuery(['items'], () => db.getAll('items'));
      const lists = queries.map((query) => record(watchAll<any, any, any>(db, 'items', query as any)));
      const reruns = queries.map((query) => record(liveQuery(db, (db) => freshRead(db, query))));
      const counts = queries.map((query) => record(watchCount<any, any, any>(db, 'items', query as any)));
      const joins = queries.map((query) =>
        record(
          watchAll<any, any, any>(db, 'items', query as any).pipe(withRelated(db, 'items', referenceOf)),
        ),
      );
      const [one, all] = [record(watch(db, 'items', watched)), record(whole)];

      async function check() {
        await settle(db);
        deliverMail();
        await settle(db);
        for (const { error } of [...lists, ...reruns, ...counts, ...joins, one, all])
          expect(error).toBeUndefined();
        for (const [i, query] of queries.entries()) {
          const expected = await freshRead(db, query);
          expect(lists[i].last).toEqual(expected);
          expect(reruns[i].last).toEqual(expected);
          expect(counts[i].last).toBe(expected.length);
          expect(joins[i].last).toEqual(await freshJoin(db, expected));
        }
        expect(one.last).toEqual(await db.get('items', watched));
        expect(all.last).toEqual(await db.getAll('items'));
      }

      try {
        const running: Promise<void>[] = [];
        for (const step of steps) {
          running.push(transact(writers[step.writer], step));
          for (const n of step.deliver) mail.splice(n % mail.length, 1)[0]?.deliver();
          if (step.restore) restorePage();
          if (step.then !== 'go on') await Promise.all(running);
          if (step.then === 'check') await check();
        }
        await Promise.all(running);
        await check();
        const commits = steps.filter(({ abort }) => !abort).length;
        for (const { values } of [...lists, one]) expect(values.length).toBeLessThanOrEqual(1 + commits);
      } finally {
        whole.close();
        writers.forEach((writer) => writer.close());
        cleanUp();
      }
    },
  );
  await fc.assert(scenario, { seed: Number(process.env.SEED ?? 4), numRuns: 120 });
});
