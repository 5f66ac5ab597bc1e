import { empty, json, scripted } from './support.js';

const [one, two] = [[{ id: 1 }], [{ id: 2 }]];
const NEXT = 'https://api.test/api/tasks?page=2';

describe('the shapes of lists', () => {
  const laravelPaginator = { total: 2, per_page: 1, links: [{ url: null, label: 'Previous' }] };

  it.each([
    [
      'an array with a Link header',
      json(one, 200, { Link: `<?page=1>; rel="first", <${NEXT}>; rel="next"` }),
      json(two),
      'page=2',
    ],
    [
      'Django REST Framework',
      json({ count: 2, next: NEXT, results: one }),
      json({ next: null, results: two }),
      'page=2',
    ],
    [
      'a Laravel resource',
      json({ data: one, links: { next: NEXT }, meta: {} }),
      json({ data: two, links: { next: null }, meta: {} }),
      'page=2',
    ],
    [
      'a Laravel paginator',
      json({ ...laravelPaginator, data: one, next_page_url: NEXT }),
      json({ ...laravelPaginator, data: two, next_page_url: null }),
      'page=2',
    ],
    [
      'Feathers',
      json({ total: 2, limit: 1, skip: 0, data: one }),
      json({ total: 2, limit: 1, skip: 1, data: two }),
      '%24skip=1',
    ],
    [
      'OData',
      json({ '@odata.context': '$metadata#Tasks', '@odata.nextLink': 'tasks?$skiptoken=1', value: one }),
      json({ value: two }),
      '$skiptoken=1',
    ],
    [
      'PocketBase',
      json({ page: 1, perPage: 1, totalPages: 2, items: one }),
      json({ page: 2, perPage: 1, totalPages: 2, items: two }),
      'page=2',
    ],
  ])('reads every page of %s', async (_name, first, second, query) => {
    const api = scripted([first, second]);
    const { pages, documents, cursor } = await api.poll();
    expect(documents).toEqual([...one, ...two]);
    expect(api.lines).toEqual(['GET /api/tasks', `GET /api/tasks?${query}`]);
    expect([pages.map(({ beginsPass }) => beginsPass), cursor]).toEqual([[true, false], {}]);
  });

  it('reads on to an empty page where PocketBase skips the total', async () => {
    const page = (page: number, items: object[]) => json({ page, totalPages: -1, items });
    expect((await scripted([page(1, one), page(2, two), page(3, [])]).poll()).documents).toHaveLength(2);
  });

  it('takes `data` alone for the whole list', async () => {
    expect(await scripted([json({ data: one })]).pull()).toMatchObject({ documents: one, hasMore: false });
  });

  it.each([
    [{ tasks: one }, 'an object with the fields [tasks]'],
    [{ data: one, meta: { cursor: 'x' } }, 'an object with the fields [data, meta]'],
    [{ data: one, hasMore: true }, 'an object with the fields [data, hasMore]'],
    [{ results: one, next: 2 }, 'an object with the fields [results, next]'],
    [{ value: one, nextLink: NEXT }, 'an object with the fields [value, nextLink]'],
    [null, 'null'],
  ])('names readList for %j, which may hide more pages', async (body, what) => {
    await expect(scripted([json(body)]).pull()).rejects.toThrow(
      `GET /api/tasks answered ${what}, which is no known shape of a list: give restBackend the option readList`,
    );
  });

  it('reads any other shape with readList', async () => {
    const readList = (body, { headers }) => ({
      rows: body.tasks,
      next: headers.has('X-Next') ? `?after=${headers.get('X-Next')}` : null,
    });
    const api = scripted([json({ tasks: one }, 200, { 'X-Next': '1' }), json({ tasks: two })], { readList });
    expect((await api.poll()).documents).toHaveLength(2);
    expect(api.lines[1]).toBe('GET /api/tasks?after=1');
  });

  it.each([one, { rows: one, next: 2 }, undefined])('says so when readList gives %j', async (page: any) => {
    await expect(scripted([json({})], { readList: () => page }).pull()).rejects.toThrow(
      'readList gave no { rows, next }',
    );
  });

  it.each([
    ['a web page', new Response('<!doctype html><title>Sign in</title>')],
    ['no JSON in UTF-8', new Response(Buffer.from('[{"id":"é"}]', 'latin1'))],
    ['no JSON in UTF-8', empty()],
    ['404', json([], 404)],
  ])('takes %s for no list', async (what, reply) => {
    await expect(scripted([reply]).pull()).rejects.toThrow(`answered ${what}`);
  });

  it('reads a list that begins with a byte-order mark', async () => {
    expect((await scripted([new Response('\uFEFF[{"id":1}]')]).pull()).documents).toEqual(one);
  });
});

describe('requests', () => {
  it('ask for JSON, have the browser revalidate, and carry no header that needs a preflight', async () => {
    const api = scripted([json([])]);
    await api.pull();
    expect([[...(api.inits[0].headers as Headers)], api.inits[0].cache]).toEqual([
      [['accept', 'application/json']],
      'no-cache',
    ]);
  });

  it("keep the app's own fetchOptions", async () => {
    const fetchOptions = async () => ({ cache: 'no-store', headers: { Accept: 'application/ld+json' } });
    const api = scripted([json([])], {}, '/api', { fetchOptions });
    await api.pull();
    expect([(api.inits[0].headers as Headers).get('Accept'), api.inits[0].cache]).toEqual([
      'application/ld+json',
      'no-store',
    ]);
  });

  it("carry the store's params on every page, though Laravel's links drop them", async () => {
    const api = scripted([json({ data: one, links: { next: NEXT } }), json({ data: two, links: {} })], {
      path: () => 'tasks?sort=id',
    });
    await api.poll({ params: { tag: ['a b', 'c&d+'] } });
    const query = 'sort=id&tag=a%20b&tag=c%26d%2B';
    expect(api.lines).toEqual([`GET /api/tasks?${query}`, `GET /api/tasks?page=2&${query}`]);
  });

  it("follow a store's own options", async () => {
    const api = scripted(
      [json([]), json([])],
      { trailingSlash: true, resources: { notes: { trailingSlash: false } } },
      '/api/',
    );
    await api.pull();
    await api.pull({ storeName: 'notes' });
    expect(api.lines).toEqual(['GET /api/tasks/', 'GET /api/notes']);
  });
});

describe('rows', () => {
  it('keep integers beyond 2⁵³ exact, and everything else as it is', async () => {
    const text =
      '[{"id":9007199254740993,"parent":-9007199254740993,"safe":9007199254740991,"ratio":0.30000000000000004,"note":"\\": 9007199254740993"}]';
    expect((await scripted([new Response(text)]).pull()).documents).toEqual([
      {
        id: '9007199254740993',
        parent: '-9007199254740993',
        safe: 9007199254740991,
        ratio: 0.1 + 0.2,
        note: '": 9007199254740993',
      },
    ]);
  });

  it("have the API's own `version` and `remoteId` under other names", async () => {
    const { documents } = await scripted([json([{ id: 1, version: -1, remoteId: 'x' }, null])]).pull();
    expect(documents).toEqual([{ id: 1, $version: -1, $remoteId: 'x' }, null]);
  });

  it('give a fingerprint that changes when they do', async () => {
    const api = scripted([
      json([{ id: 1, a: 'xy' }]),
      json([{ id: 1, a: 'xy' }]),
      json([{ id: 1, a: 'yx' }]),
    ]);
    const [first, same, other] = [await api.pull(), await api.pull(), await api.pull()].map(
      (page) => page.fingerprint,
    );
    expect([same === first, other === first]).toEqual([true, false]);
  });
});

describe('changedSince', () => {
  const changedSince = { param: 'since', field: 'at' };
  const rows = (...stamps: unknown[]) => stamps.map((at, id) => ({ id, at }));

  /** The query of each request, in as many polls as there are replies for. */
  async function queriesOf(replies: Response[], more = {}) {
    const api = scripted(replies, { changedSince: { ...changedSince, ...more } });
    for (let cursor; replies.length;) ({ cursor } = await api.poll({ cursor }));
    return api.lines.map((line) => decodeURIComponent(line.split('?')[1] ?? 'all'));
  }

  it('lets each poll overlap the one before, and makes a pass now and then', async () => {
    const replies = [rows(9, 10), rows(20), rows(30), [], rows(30), []].map((page) => json(page));
    expect(await queriesOf(replies, { passEvery: 4 })).toEqual([
      'all',
      'since=10',
      'since=10',
      'since=20',
      'all',
      'since=30',
    ]);
  });

  it('asks from the first page, whose rows may change while later pages are read', async () => {
    const replies = [json(rows(5), 200, { Link: '<?page=2>; rel=next' }), json(rows(50)), json([]), json([])];
    expect(await queriesOf(replies)).toEqual(['all', 'page=2', 'since=5', 'since=50']);
  });

  it('compares timestamps across zones, and allows for a slow commit', async () => {
    const replies = [json(rows('2025-01-01T12:00:00+02:00', '2025-01-01T11:00:00.000001Z', null)), json([])];
    expect(await queriesOf(replies, { format: (since) => `gte.${since}` })).toEqual([
      'all',
      'since=gte.2025-01-01T10:59:55.000Z',
    ]);
  });

  it("sends a timestamp without a zone as it came, whatever the device's zone", async () => {
    expect(await queriesOf([json(rows('2025-01-01 12:00:00')), json([])])).toEqual([
      'all',
      'since=2025-01-01 12:00:00',
    ]);
  });

  it('begins no pass with a poll for changes, which would remove the other rows', async () => {
    const api = scripted([json(rows(1)), json([])], { changedSince });
    expect(await api.pull({ cursor: (await api.pull()).cursor })).toMatchObject({ beginsPass: false });
  });

  it('starts over when a later page of changes is no longer there', async () => {
    const replies = [
      json(rows(1)),
      json(rows(2), 200, { Link: '<?since=1&page=2>; rel=next' }),
      json({}, 404),
      json([]),
    ];
    expect(await queriesOf(replies)).toEqual(['all', 'since=1', 'since=1&page=2', 'all']);
  });

  it('warns of a field that the rows lack, and goes on with passes', async () => {
    const page = await scripted([json(one)], { changedSince }).pull();
    expect([page.warnings, page.cursor]).toEqual([[expect.stringContaining('changedSince.field')], {}]);
  });
});

describe('one document', () => {
  it.each([
    ['itself', { id: 7 }],
    ["Laravel's envelope", { data: { id: 7 } }],
    ["PostgREST's array", [{ id: 7 }]],
    ["OData's entity", { '@odata.context': '$metadata#Tasks/$entity', id: 7 }],
  ])('is read from %s', async (_name, body) => {
    expect(await scripted([json(body)]).get(7)).toEqual({ document: { id: 7 } });
  });

  it.each([
    [{}, 404],
    [{}, 410],
    [{}, 403],
    [[], 200],
    [null, 200],
  ])('is gone after %j with %d', async (body, status) => {
    expect(await scripted([json(body, status)]).get(7)).toEqual({
      document: undefined,
      doubtful: status === 404 || status === 403,
      isWebPage: false,
      status,
    });
  });

  it.each([
    [{ id: 8 }, 200, 'retry'],
    [[{ id: 7 }, { id: 8 }], 200, 'retry'],
    [{}, 405, 'retry'],
    [{}, 503, 'retry'],
    [{}, 401, 'unauthorized'],
  ])('is not taken for gone after %j with %d', async (body, status, outcome) => {
    expect(await scripted([json(body, status)]).get(7)).toMatchObject({ outcome });
  });

  it('has its id as text in the URL', async () => {
    const api = scripted([json({}, 404)]);
    await api.get('a/b?c#ü');
    expect(api.lines).toEqual(['GET /api/tasks/a%2Fb%3Fc%23%C3%BC']);
  });
});
