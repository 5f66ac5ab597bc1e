import { firstValueFrom } from 'rxjs';
import * as v from 'valibot';
import { z } from 'zod';
import { restBackend } from '../../../lib/backend/rest/index.js';
import { createSynclane, store } from '../../../lib/index.js';
import { createMemoryBackend, fakeSynclane } from '../../../lib/testing/index.js';
import { uniqueName } from '../../support/database.js';
import { serviceOf } from '../support.js';

const start = (stores, config = {}) => serviceOf({ name: uniqueName(), version: 1, stores, ...config });
const declare = store as (options?: any) => any;

it.each<[string, any]>([
  ['stores.a must be what store() gives', { stores: { a: {} } }],
  ['stores.a.keyPath is unknown', { stores: { a: declare({ keyPath: 'id' }) } }],
  ['stores.a.key must be', { stores: { a: declare({ key: 'a b' }) } }],
  ['stores.a.newKey must be', { stores: { a: declare({ newKey: 1 }) } }],
  ['stores.a.indexes must be', { stores: { a: declare({ indexes: 'due' }) } }],
  ['stores.a.indexes[0] must be', { stores: { a: declare({ indexes: [[]] }) } }],
  ['stores.a.indexes[0].keyPath is unknown', { stores: { a: declare({ indexes: [{ keyPath: 'x' }] }) } }],
  ['cannot be multiEntry', { stores: { a: declare({ indexes: [{ path: ['x', 'y'], multiEntry: true }] }) } }],
  ['has "x" twice', { stores: { a: declare({ indexes: ['x', { path: 'x' }] }) } }],
  ['stores.a.schema must be', { stores: { a: declare({ schema: {} }) } }],
  ['stores.a.search must be', { stores: { a: declare({ search: ['name'] }) } }],
  ['stores.a.dates', { stores: { a: declare({ dates: 'due' }) } }],
  ['would stay empty', { stores: { a: declare({ readOnly: true, local: true }) } }],
  [
    'stores.a.references.b must be one of the stores a',
    { stores: { a: declare({ references: { b: 'bs' } }) } },
  ],
  ['migrations.2.a must be a function', { stores: { a: store() }, migrations: { 2: { a: undefined } } }],
  [
    'migrations.2.b is for a store that is not declared',
    { stores: { a: store() }, migrations: { 2: { b: Object } } },
  ],
  ['raise the version', { stores: { a: store() }, migrations: { 3: { a: Object } } }],
  ['migrations needs the option stores', { migrations: {} }],
  ['stores takes the place of upgrade', { stores: {}, upgrade() {} }],
  ['stores takes the place of sync.stores', { stores: {}, sync: { url: '/', stores: {} } }],
])('says "%s", and makes no database', async (message, config) => {
  const name = uniqueName();
  expect(() => createSynclane({ name, version: 2, ...config })).toThrow(message);
  expect((await indexedDB.databases()).map((each) => each.name)).not.toContain(name);
});

describe.each<[string, (stores: any) => any]>([
  ['the real service', start],
  ['the fake', (stores) => fakeSynclane(stores)],
])('%s', (_, create) => {
  it('gives a key to a document that has none, and leaves the argument as it was', async () => {
    const db = create({ todos: store(), parts: store({ key: 'code.sku', newKey: () => 7 }) });
    const todo = Object.freeze({ title: 'a' });
    const id = await db.add('todos', todo);
    expect(id).toMatch(/^[\da-f-]{36}$/);
    expect(await db.get('todos', id)).toMatchObject({ id, title: 'a' });
    expect([await db.add('parts', {}), await db.add('parts', { code: { sku: 0 } })]).toEqual([7, 0]);
    await expect(db.put('todos', todo)).rejects.toMatchObject({ name: 'DataError' });
  });

  it('keeps nothing pending for a local store, which may have no key path', async () => {
    const db = create({ settings: store({ local: true, key: null }) });
    await db.put('settings', 'dark', 'theme');
    expect([await db.get('settings', 'theme'), await firstValueFrom(db.pendingDocuments$)]).toEqual([
      'dark',
      [],
    ]);
  });

  it.each<[string, any]>([
    ['Zod', z.object({ id: z.number(), lines: z.array(z.object({ n: z.number() })) }).strict()],
    ['Valibot', v.strictObject({ id: v.number(), lines: v.array(v.object({ n: v.number() })) })],
  ])('refuses what a strict schema of %s does, with the paths', async (_, schema) => {
    const db = create({ orders: store({ schema }) });
    await db.add('orders', { id: 1, lines: [] });
    await db.update('orders', 1, (order) => ({ ...order, lines: [{ n: 1 }] }));
    const lines = [{ n: 'one' }];
    const refusal = {
      name: 'TypeError',
      message: expect.stringContaining('lines.0.n'),
      issues: [{ path: 'lines.0.n' }],
    };
    await expect(db.add('orders', { id: 2, lines })).rejects.toMatchObject(refusal);
    await expect(db.put('orders', { id: 1, lines })).rejects.toMatchObject(refusal);
    await expect(db.update('orders', 1, (order) => ({ ...order, lines }))).rejects.toMatchObject(refusal);
    expect(await db.getAll('orders')).toEqual([{ id: 1, lines: [{ n: 1 }], version: 2 }]);
    await db.delete('orders', 1);
  });

  it('refuses an async schema', async () => {
    const db = create({ orders: store({ schema: z.object({ id: z.number() }).refine(async () => true) }) });
    await expect(db.add('orders', { id: 1 })).rejects.toThrow('cannot be async');
  });

  it('refuses each write to a readOnly store', async () => {
    const db = create({ sites: store({ readOnly: true }) });
    for (const write of [
      () => db.add('sites', {}),
      () => db.put('sites', { id: 1 }),
      () => db.delete('sites', 1),
      () => db.clear('sites'),
    ])
      await expect(write()).rejects.toMatchObject({ name: 'ReadOnlyError' });
  });

  it.each<[string, any]>([
    ['where.a must be', { where: { a: undefined } }],
    ['where.a must be', { where: { a: NaN } }],
    ['where.a.less is no operator', { where: { a: { less: 1 } } }],
    ['where.a has no operator', { where: { a: {} } }],
    ['where.a.in must be a list', { where: { a: { in: 1 } } }],
    ['where.a.lt must be', { where: { a: { lt: new Date(NaN) } } }],
    ['where must be an object', { where: () => true }],
    ['orderBy must be', { orderBy: '-' }],
    ['orderBy or compare', { orderBy: 'a', compare: () => 0 }],
    ['cannot be searched', { search: 'a' }],
  ])('says "%s" of a query, also on an empty store', async (message, options) => {
    const db = create({ items: store({ indexes: ['a'] }) });
    await expect(db.getAll('items', options)).rejects.toThrow(message);
    for (const query of ['watchAll', 'watchCount'])
      await expect(firstValueFrom(db[query]('items', options))).rejects.toThrow(message);
  });

  it.each<[any, any]>([
    [{}, { reads: 'all', isOrdered: true }],
    [{ where: { done: true } }, { reads: 'all', isOrdered: true }],
    [{ where: { a: { in: [1, 2] } } }, { index: 'a', reads: 'range', isOrdered: false }],
    [
      { where: { a: 1, b: { gt: 0 } }, orderBy: '-b', limit: 5 },
      { index: 'a,b', reads: 'range', isOrdered: true },
    ],
    [
      { where: { a: 1 }, orderBy: 'b', limit: 5 },
      {
        index: 'a,b',
        reads: 'range',
        isOrdered: true,
        otherwise: { index: 'a', reads: 'range', isOrdered: false },
      },
    ],
  ])('explains %j', async (options, expected) => {
    expect(await create({ items: store({ indexes: ['a', ['a', 'b']] }) }).explain('items', options)).toEqual(
      expected,
    );
  });

  it("finds a parent's key where the reference leads", async () => {
    const db = create({ parts: store({ key: 'sku' }), lines: store({ references: { part: 'parts' } }) });
    await db.add('parts', { sku: 'bolt' });
    await db.add('lines', { id: 1, part: 'bolt' });
    const families = await firstValueFrom(db.watchAll('parts').pipe(db.withChildren('lines', 'part')));
    expect(families).toMatchObject([[{ sku: 'bolt' }, [{ id: 1 }]]]);
  });
});

it('pulls into a readOnly store and past a schema, and guards a transaction too', async () => {
  const backend = createMemoryBackend();
  const schema = z.object({ id: z.number(), n: z.number() });
  const db = start(
    { sites: store({ readOnly: true }), orders: store({ schema }) },
    { sync: { url: backend.url, fetch: backend.fetch } },
  );
  backend.put('sites', { id: 1 });
  backend.put('orders', { id: 1, n: 'odd' });
  await db.syncNow();
  expect([await db.getAll('sites'), await db.getAll('orders')]).toMatchObject([[{ id: 1 }], [{ n: 'odd' }]]);
  const throughCursor = (name: string) =>
    db.run(async (db) => {
      const cursor = await db.transaction(name, 'readwrite').store.openCursor();
      await cursor.update({ ...cursor.value, isEdited: true });
    });
  await expect(throughCursor('sites')).rejects.toThrow('readOnly');
  await expect(throughCursor('orders')).rejects.toThrow('refuses');
  expect(await db.syncNow()).toMatchObject({ pending: 0 });
});

it('translates declared references for an API that assigns ids, under its names', async () => {
  const api = createMemoryBackend({ crud: true });
  const sync = { backend: restBackend(api.url, { fieldNames: 'snake_case' }), fetch: api.fetch };
  const db = start({ projects: store(), tasks: store({ references: { projectId: 'projects' } }) }, { sync });
  const projectId = await db.add('projects', { name: 'Garden' });
  const task = await db.add('tasks', { projectId });
  await db.whenPushed('tasks', task);
  expect([api.getAll('tasks'), await db.get('tasks', task)]).toMatchObject([
    [{ project_id: 1 }],
    { projectId },
  ]);
});
