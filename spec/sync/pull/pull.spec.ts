import { combinedCursorParams, createComputedStore, SyncManager, watchAll } from '../../../lib/index.js';
import { openTestDB } from '../../support/database.js';
import { json, scenario } from '../../support/sync-rig.js';

const page = (data, hasMore = false) => json(200, { data, hasMore });

it(
  'follows the cursor through pages, and tells of each, empty ones too',
  scenario(async ({ db, sync, backend, run, status }) => {
    for (let id = 1; id <= 250; id++) backend.write('items', { id });
    const pages: unknown[] = [];
    sync.onfetchsuccess = (store, entities, hasMore) => pages.push([store, entities.length, hasMore]);
    await run(31_000);
    expect(pages).toEqual([
      ['items', 100, true],
      ['items', 100, true],
      ['items', 50, false],
      ['items', 0, false],
    ]);
    expect(`${backend.polls()[1].query}`).toBe('sort=updated_at%3Aasc&size=100&after=100&after_id=100');
    expect(await db.get('_local_offsets', 'items')).toEqual({ id: 250, updatedAt: 250 });
    expect(await status()).toMatchObject({ state: 'idle', pulled: 250, lastSyncAt: expect.any(Number) });
    expect(backend.pushes()).toEqual([]);
  }),
);

it(
  'asks for the next page while this one is stored, and keeps page and cursor together',
  scenario(
    async ({ db, backend, run, status }) => {
      for (let id = 1; id <= 150; id++) backend.write('items', { id });
      await createComputedStore(db, 'view', 'items', [], (_tx, { key }) => {
        if (key === 50) throw new Error('not 50');
      });
      await run(100);
      expect(backend.polls().map(({ path }) => path)).toEqual(['/items', '/items']);
      expect([await db.count('items'), await db.get('_local_offsets', 'items')]).toEqual([0, undefined]);
      expect((await status()).lastError.message).toBe('not 50');
    },
    {},
    { items: { keyPath: 'id' }, view: {} },
  ),
);

describe('an unusable page is an error that names the cause:', () => {
  const cases: [string, () => Response][] = [
    ['answered 500', () => json(500)],
    ['answered a web page, not { data, hasMore }', () => new Response('<html>')],
    ['answered no JSON in UTF-8', () => json(200)],
    [
      'answered no JSON in UTF-8',
      () => new Response(Buffer.from('{"data":[{"id":"é","updatedAt":1}]}', 'latin1')),
    ],
    ['answered an object with the fields [ok], not { data, hasMore }', () => json(200, { ok: true })],
    [
      'fields [count, results], not { data, hasMore }. To read such a list, use restBackend',
      () => json(200, { count: 0, results: [] }),
    ],
    [
      'an array of 1, not { data, hasMore }. To read such a list, use restBackend',
      () => json(200, [{ id: 1 }]),
    ],
    [
      'answered no "updatedAt", so the cursor cannot move: set updatedAtAttribute',
      () => page([{ id: 1, updated_at: 1 }], true),
    ],
    ['answered hasMore, but the cursor did not move', () => page([], true)],
    ['answered hasMore, but the cursor did not move', () => page([{ id: 1, updatedAt: 1 }], true)],
  ];
  for (const [message, reply] of cases) {
    it(
      message,
      scenario(async ({ sync, backend, run, status }) => {
        const errors: any[] = [];
        sync.onfetcherror = (error) => errors.push(error);
        backend.intercept = reply;
        await run(60_000);
        expect(errors[0].message).toContain(message);
        expect(errors[0].response).toBeInstanceOf(Response);
        expect((await status()).state).toBe('error');
        expect(backend.log.length).toBeLessThan(12);
      }),
    );
  }
});

it(
  'keeps a remote copy of a pending document, and applies it once that has settled',
  scenario(
    async ({ db, backend, pulled, edit, run, sleep }) => {
      await pulled({ id: 1 });
      backend.intercept = async ({ method }, handle) => {
        if (method !== 'PUT') return;
        const response = handle();
        backend.write('items', { id: 1, label: 'later' });
        return sleep(1000).then(() => response);
      };
      await edit(1, { label: 'mine' });
      await run(900);
      expect((await db.get('items', 1)).label).toBe('mine');
      await run(200);
      expect(await db.get('items', 1)).toEqual(backend.get(1));
    },
    { fetchInterval: 400 },
  ),
);

for (const operation of ['put', 'delete']) {
  it(
    `a slow page does not undo a newer ${operation}, not even for a moment`,
    scenario(async ({ db, backend, pulled, edit, run, sleep }) => {
      await pulled({ id: 1, label: 'old' });
      backend.intercept = (request) =>
        request === backend.polls()[0]
          ? ((copy) => sleep(500).then(() => page([copy])))(backend.get(1))
          : undefined;
      await run(100);
      await (operation === 'put' ? edit(1, { label: 'new' }) : db.delete('items', 1));
      const seen = new Set();
      watchAll(db, 'items').subscribe((rows) => seen.add(rows[0]?.label));
      await run();
      expect([...seen]).toEqual([operation === 'put' ? 'new' : undefined]);
    }),
  );
}

it(
  'takes a document that was created again at version 1, even from a page that raced an acknowledgement',
  scenario(async ({ db, backend, pulled, edit, run }) => {
    await pulled({ id: 1, version: 5 });
    backend.latency = (request) => (request === backend.polls()[0] ? 500 : 10);
    await run(100);
    await edit(1, { label: 'mine' });
    await run(100);
    backend.write('items', { id: 1, version: 1, label: 'second life' });
    await run();
    expect(await db.get('items', 1)).toEqual(backend.get(1));
  }),
);

it(
  'gets past a unique index when two documents swap their values, and reports a lasting collision',
  scenario(
    async ({ db, backend, pulled, run, events }) => {
      await pulled({ id: 1, rank: 'a' }, { id: 2, rank: 'b' });
      for (const [id, rank] of [
        [1, 'b'],
        [2, 'a'],
        [3, 'c'],
        [4, 'c'],
      ])
        backend.write('items', { id, rank });
      await run();
      expect((await db.getAll('items')).map(({ id, rank }) => id + rank)).toEqual(['1b', '2a', '3c']);
      expect(events).toContainEqual({
        type: 'error',
        error: { message: expect.stringMatching(/\["items",4\].*ConstraintError/) },
      });
      backend.write('items', { id: 3, version: -1 });
      await run(31_000);
      expect(await db.getAllKeys('items')).toEqual([1, 2, 4]);
    },
    {},
    { items: { keyPath: 'id', indexes: { rank: { unique: true } } } },
  ),
);

it(
  'gives dates, binary and compound keys one form in both directions',
  scenario(
    async ({ db, backend, run }) => {
      const [key, wire] = [
        [new Date(0), new Uint8Array([255]).buffer],
        [{ $date: '1970-01-01T00:00:00.000Z' }, { $binary: '/w==' }],
      ];
      backend.intercept = ({ method }) =>
        method === 'GET' ? page([{ day: wire[0], hash: wire[1], version: 1, updatedAt: 'T' }]) : json(204);
      await run();
      await db.put('items', await db.get('items', key));
      await run(30_000);
      expect(backend.pushes()).toMatchObject([
        { key: JSON.stringify(wire), body: { day: wire[0], hash: wire[1], version: 2 } },
      ]);
      expect(backend.polls()[1].query.get('after')).toBe(`T,${JSON.stringify(wire)}`);
    },
    { buildFetchParams: combinedCursorParams },
    { items: { keyPath: ['day', 'hash'] } },
  ),
);

it(
  'fetches the keys of withoutKeyPath one by one, and pushes their values',
  scenario(
    async ({ db, backend, run }) => {
      const replies = {
        'GET /common/user': json(200, { version: 1, name: 'Ada' }),
        'GET /common/theme': json(200, 'dark'),
        'POST /common/new': json(201),
      };
      backend.intercept = ({ method, path }) => replies[`${method} ${path}`] ?? json(404);
      await db.transaction('common', 'readwrite', { track: false }).store.put({ size: 1 }, 'default');
      await db.put('common', [1], 'new');
      await run();
      expect(await db.getAll('common')).toEqual([{ size: 1 }, [1], 'dark', { version: 1, name: 'Ada' }]);
      expect(backend.lines()).toEqual(['PUT /common/new 404', 'POST /common/new 201']);
      expect(backend.log.some(({ store }) => store === 'pushOnly')).toBe(false);
    },
    { withoutKeyPath: { common: ['default', 'user', 'theme', 'new'], pushOnly: [] } },
    { common: {}, pushOnly: {} },
  ),
);

it(
  'polls neither local stores nor the computed stores of another tab, with or without a slash after the base URL',
  scenario(async ({ backend, time }) => {
    const stores = { items: { keyPath: 'id' }, drafts: {}, view: {} };
    const db = await openTestDB(stores, { localStores: ['drafts'] });
    await createComputedStore(await openTestDB(stores, { name: db.name }), 'view', 'items', [], () => {});
    for (const url of ['http://backend/api', 'http://backend/api/']) {
      await new SyncManager(db, url, { fetch: backend.fetch, scheduler: time.scheduler }).syncNow();
    }
    expect(new Set(backend.log.map(({ url }) => url.split('?')[0]))).toEqual(
      new Set(['http://backend/api/items']),
    );
  }),
);

describe('a page that is odd, but can be stored:', () => {
  const warnings = (events) => events.filter(({ type }) => type === 'warning').map(({ message }) => message);

  it(
    'rows without a valid key are left out with a warning, and hold up no others',
    scenario(async ({ db, sync, backend, events }) => {
      const pages = {
        null: page([{ id: 1, updatedAt: 1 }, null, { id: true, updatedAt: 2 }], true),
        1: page([{ id: null, updatedAt: 3 }], true),
        3: page([{ id: 4, updatedAt: 4 }]),
      };
      backend.intercept = ({ query }) => pages[query.get('after')];
      expect([(await sync.syncNow()).state, await db.getAllKeys('items')]).toEqual(['idle', [1, 4]]);
      expect(warnings(events)[0]).toBe(
        'Left out 2 of a page\'s rows, as they have no valid "id". The first is row 1',
      );
    }),
  );

  it(
    'an integer that a number would round stays exact, as text',
    scenario(async ({ db, sync, backend }) => {
      const rows =
        '{"id":9007199254740992,"updatedAt":1},{"id":9007199254740993,"note":"a 9007199254740993","updatedAt":2}';
      backend.intercept = () => new Response(`{"data":[${rows}],"hasMore":false}`);
      await sync.syncNow();
      expect(await db.getAll('items')).toMatchObject([
        { id: 2 ** 53 },
        { id: '9007199254740993', note: 'a 9007199254740993' },
      ]);
    }),
  );

  it(
    'one that lacks hasMore is not taken for the last',
    scenario(async ({ db, sync, backend }) => {
      for (let id = 1; id <= 250; id++) backend.write('items', { id });
      backend.intercept = async (_request, handle) => json(200, { data: (await handle().json()).data });
      expect([(await sync.syncNow()).state, await db.count('items')]).toEqual(['idle', 250]);
    }),
  );

  it(
    'a last page without stamps comes with a warning that the cursor cannot move',
    scenario(async ({ db, sync, backend, events }) => {
      backend.intercept = () => page([{ id: 1 }]);
      expect([(await sync.syncNow()).state, await db.getAllKeys('items')]).toEqual(['idle', [1]]);
      expect(warnings(events)[0]).toContain('the cursor cannot move');
    }),
  );
});

it(
  'leaves a row as it was while a unique index refuses its copy, beside a swap, and shows that in the status',
  scenario(
    async ({ db, sync, pulled }) => {
      const ranks = async () => (await db.getAll('items')).map(({ rank }) => rank).join('');
      await pulled(...[...'abcd'].map((rank, i) => ({ id: i + 1, rank })));
      await pulled({ id: 1, rank: 'b' }, { id: 3, rank: 'd' }, { id: 4, rank: 'c' });
      expect(await sync.syncNow()).toMatchObject({
        state: 'error',
        lastError: { message: expect.stringContaining('["items",1]') },
      });
      expect(await ranks()).toBe('abdc');
      await pulled({ id: 2, rank: 'z' });
      expect([await sync.syncNow(), await ranks()]).toMatchObject([
        { state: 'idle', lastError: undefined },
        'bzdc',
      ]);
    },
    {},
    { items: { keyPath: 'id', indexes: { rank: { unique: true } } } },
  ),
);
