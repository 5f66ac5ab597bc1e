// Every emission against a plain filter and sort, which shares no code with the library.
import 'fake-indexeddb/auto';
import fc from 'fast-check';
import { createSynclane, store } from '../../../lib/index.js';
import { words } from '../../../lib/live/search/index.js';
import { fakeSynclane } from '../../../lib/testing/index.js';
import { virtualTime } from '../../support/virtual-time.js';

const scalar = fc.constantFrom<any>(0, 1, 1.5, -Infinity, '', 'x', 'xy', new Date(0), new Date(1));
const literal = fc.oneof({ weight: 5, arbitrary: scalar }, fc.constantFrom<any>(null, true, false, [1]));
const value = fc.oneof(
  { weight: 6, arbitrary: literal },
  fc.constantFrom<any>(undefined, NaN, {}, [0, 'x'], []),
);
const text = fc
  .array(fc.constantFrom('Müller', 'mull', 'Nord-Ost', 'ost'), { maxLength: 2 })
  .map((all) => all.join(' '));
const document = (held) =>
  fc.record({
    id: fc.nat(39),
    a: held,
    b: held,
    name: text,
    cost: fc.constantFrom<any>(0.1, 0.2, 1e16, 3, null),
  });
/** Some stores have few values and no gaps, so that indexes are used, and ties are many. */
const documents = (size) =>
  fc.oneof(...[value, scalar, fc.nat(1)].map((held) => fc.array(document(held), size)));

const field = fc.constantFrom('a', 'b', 'id');
const operators = fc.oneof(
  fc.record({ in: fc.array(literal, { maxLength: 3 }) }),
  fc.record({ not: literal }),
  fc.record({ contains: scalar }),
  fc.dictionary(fc.constantFrom('lt', 'lte', 'gt', 'gte'), scalar, { minKeys: 1, maxKeys: 2 }),
);
const query = fc.record(
  {
    where: fc.dictionary(field, fc.oneof(literal, fc.nat(1), operators), { maxKeys: 2 }),
    orderBy: fc.array(
      fc.tuple(fc.constantFrom('', '-'), field).map((parts) => parts.join('')),
      { maxLength: 2 },
    ),
    limit: fc.constantFrom(0, 1, 3, 20, Infinity),
    offset: fc.constantFrom(0, 0, 2),
    search: fc.constantFrom(undefined, undefined, undefined, 'MUL', 'ost mull', ' '),
  },
  { requiredKeys: ['limit', 'where'] },
);
const indexes = fc.subarray<any>(['a', 'b', ['a', 'b'], ['b', 'a'], ['a', 'id']]).chain((all) =>
  fc.constantFrom(
    all,
    all.map((path) => (path === 'b' ? { path, multiEntry: true } : path)),
  ),
);
/** A number deletes the document under that key. */
const writes = fc.array(
  fc.record({ isOtherTab: fc.boolean(), rows: fc.oneof(documents({ maxLength: 3 }), fc.array(fc.nat(39))) }),
  { maxLength: 5 },
);

const typeOf = (held) => (held?.getTime ? 'date' : Array.isArray(held) ? 'list' : typeof held);
const isKey = (held) =>
  ['string', 'date', 'list'].includes(typeOf(held)) || (typeof held === 'number' && !isNaN(held));
const equals = (held, wanted) =>
  isKey(held) && isKey(wanted) ? indexedDB.cmp(held, wanted) === 0 : (held ?? null) === wanted;

function meets(held, condition): boolean {
  if (condition === null || typeOf(condition) !== 'object') return equals(held, condition);
  return Object.entries<any>(condition).every(([operator, operand]) => {
    if (operator === 'in') return operand.some((each) => equals(held, each));
    if (operator === 'not') return !equals(held, operand);
    if (operator === 'contains')
      return Array.isArray(held)
        ? held.some((item) => equals(item, operand))
        : typeof held === 'string' && typeof operand === 'string' && held.includes(operand);
    return (
      typeOf(held) === typeOf(operand) &&
      { lt: held < operand, lte: held <= operand, gt: held > operand, gte: held >= operand }[operator]
    );
  });
}

const rankOf = (held) => (isKey(held) ? 0 : typeof held === 'boolean' ? 1 : 2);
const compare = (a, b, sign = 1) =>
  rankOf(a) - rankOf(b) || sign * [() => indexedDB.cmp(a, b), () => a - b, () => 0][rankOf(a)]();

function listed(rows, { where, orderBy = [], search = '', offset = 0, limit = Infinity }: any) {
  const wordsIn = (all) =>
    all.toLowerCase().replace('ü', 'u').replace('ü', 'u').split(/[ -]/).filter(Boolean);
  const inOrder = (x, y) =>
    orderBy
      .map((by) => compare(x[by.replace('-', '')], y[by.replace('-', '')], by[0] === '-' ? -1 : 1))
      .find(Boolean);
  return rows
    .filter((row) => Object.entries(where).every(([name, condition]) => meets(row[name], condition)))
    .filter((row) => wordsIn(search).every((word) => wordsIn(row.name).some((each) => each.startsWith(word))))
    .sort((x, y) => inOrder(x, y) || x.id - y.id)
    .slice(offset, offset + limit);
}

function totalsOf(rows, where) {
  const groups: any[] = [];
  for (const { a, cost } of listed(rows, { where })) {
    let group = groups.find(({ key }) => compare(key, a) === 0);
    if (!group) groups.push((group = { key: rankOf(a) === 2 ? null : a, count: 0, units: 0n }));
    group.count++;
    group.units += BigInt((cost ?? 0) * 2 ** 60);
  }
  return groups
    .sort((x, y) => compare(x.key, y.key))
    .map(({ key, count, units }) => ({ key, count, sum: { cost: Number(units) / 2 ** 60 } }));
}

let databases = 0;

async function check(time, indexes, first, queries, writes) {
  const stores = { items: store({ indexes, search: words('name'), local: true }) };
  const config = { name: `property-${databases++}`, version: 1, stores };
  const [db, otherTab, fake]: any[] = [createSynclane(config), createSynclane(config), fakeSynclane(stores)];
  const model = new Map();
  async function write(tab, rows) {
    for (const row of rows) {
      if (typeof row === 'number') void (model.delete(row), fake.delete('items', row));
      else void (model.set(row.id, row), fake.put('items', row));
    }
    await tab.run(async (db) => {
      const { store, done } = db.transaction('items', 'readwrite');
      await Promise.all([
        ...rows.map((row) => (typeof row === 'number' ? store.delete(row) : store.put(row))),
        done,
      ]);
    });
    await time.sleep(1);
  }
  await write(db, first);

  const idsOf = (rows) => rows.map(({ id }) => id);
  const views = [db, fake].flatMap((service) =>
    queries.flatMap((options) => [
      [service.watchAll('items', options), (rows) => listed(rows, options), options],
      [service.watchCount('items', options), (rows) => listed(rows, options).length, options],
      [
        service.watchTotals('items', { where: options.where, by: 'a', sum: 'cost' }),
        (rows) => totalsOf(rows, options.where),
        options,
      ],
      [
        service.watchAll('items', options).pipe(service.withChildren('items', 'a')),
        (rows) => listed(rows, options).map((row) => [row, listed(rows, { where: { a: row.id } })]),
        options,
      ],
    ]),
  );
  const latest: unknown[] = [];
  views.forEach(([view$], i) =>
    view$.subscribe({ next: (result) => (latest[i] = result), error: (error) => (latest[i] = `${error}`) }),
  );
  try {
    for (const { isOtherTab, rows } of [{ isOtherTab: false, rows: [] }, ...writes]) {
      await write(isOtherTab ? otherTab : db, rows);
      // As JSON, since a document that was read is of another realm.
      views.forEach(([, expected, options], i) =>
        expect([options, JSON.stringify(latest[i])]).toEqual([
          options,
          JSON.stringify(expected([...model.values()])),
        ]),
      );
    }
    expect(idsOf(await db.getAll('items', queries[0]))).toEqual(
      idsOf(listed([...model.values()], queries[0])),
    );
  } finally {
    await Promise.all([db.close(), otherTab.close()]);
  }
}

it('lists, counts, totals and children equal a full recompute, whatever the indexes', async () => {
  const time = virtualTime();
  const property = fc.asyncProperty(
    indexes,
    documents({ maxLength: 60, size: 'max' }),
    fc.array(query, { minLength: 3, maxLength: 3 }),
    writes,
    (...given) => check(time, ...given),
  );
  await time
    .drive(() =>
      fc.assert(property, { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 60) }),
    )
    .finally(time.restore);
}, 120_000);
