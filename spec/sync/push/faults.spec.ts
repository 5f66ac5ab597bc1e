import { json, scenario } from '../../support/sync-rig.js';

const addMany = async (db, count, store = 'items') => {
  const tx = db.transaction(store, 'readwrite');
  await Promise.all([...Array.from({ length: count }, (_, i) => tx.store.add({ id: i + 1 })), tx.done]);
};
const redirected = (body, type) =>
  Object.defineProperties(new Response(body, { headers: { 'Content-Type': type } }), {
    redirected: { value: true },
    url: { value: 'http://backend/login' },
  });

describe('a change is sent again after', () => {
  const failures: [string, () => unknown, RegExp][] = [
    [
      'a network error',
      () => Promise.reject(new TypeError('Failed to fetch')),
      /POST \/items failed: .*Failed to fetch/,
    ],
    ['a timeout', () => new Promise(() => {}), /timed out after 2000 ms/],
    ...[500, 503, 408, 429, 401, 302].map((status): any => [
      `${status}`,
      () => json(status),
      RegExp(`answered ${status}`),
    ]),
    [
      'a redirect to a page',
      () => redirected('<html>', 'text/html'),
      /redirected to http:\/\/backend\/login/,
    ],
    [
      'a redirect to the list',
      () => redirected('{"data":[],"hasMore":false}', 'application/json'),
      /redirected/,
    ],
  ];
  for (const [name, fail, message] of failures) {
    it(
      name,
      scenario(
        async ({ db, backend, run, events, status, rejected }) => {
          backend.intercept = (request) => (request === backend.pushes()[0] ? fail() : undefined);
          await db.add('items', { id: 1 });
          await run(3000);
          expect(backend.pushes()).toHaveLength(2);
          expect(backend.get(1)).toMatchObject({ version: 1 });
          expect(events).toContainEqual({
            type: 'error',
            error: expect.objectContaining({ message: expect.stringMatching(message) }),
          });
          expect(await status()).toMatchObject({ state: 'idle', pending: 0, lastError: undefined });
          expect(await rejected()).toEqual([]);
        },
        { requestTimeout: 2000 },
      ),
    );
  }
});

describe('a 2xx is an acknowledgement with', () => {
  const bodies: [string, string, object][] = [
    ['text', 'OK', {}],
    ['unrelated JSON', '{"ok":true}', {}],
    ['null', 'null', {}],
    ['the document, whose fields are adopted', '{"id":1,"version":1,"owner":"x"}', { owner: 'x' }],
    ['the document behind a byte-order mark', '\ufeff{"id":1,"version":1,"owner":"x"}', { owner: 'x' }],
  ];
  for (const [name, text, adopted] of bodies) {
    it(
      name,
      scenario(async ({ db, sync, backend, run }) => {
        backend.intercept = ({ method }) => (method === 'POST' ? new Response(text) : undefined);
        await db.add('items', { id: 1, label: 'a' });
        await run();
        expect(await sync.hasLocalChanges('items', 1)).toBe(false);
        expect(await db.get('items', 1)).toEqual({ id: 1, label: 'a', version: 1, ...adopted });
      }),
    );
  }
});

for (const form of ['seconds', 'a date']) {
  it(
    `obeys Retry-After as ${form}, also when asked to sync now`,
    scenario(async ({ db, sync, backend, run }) => {
      const after = form === 'seconds' ? '60' : new Date(Date.now() + 120_000).toUTCString();
      backend.intercept = (request) =>
        request === backend.pushes()[0] ? json(429, undefined, { 'Retry-After': after }) : undefined;
      await db.add('items', { id: 1 });
      await run();
      await sync.syncNow();
      await run(58_000);
      expect(backend.pushes()).toHaveLength(1);
      await run(62_000);
      expect(backend.lines()).toEqual(['POST /items 429', 'POST /items 201']);
    }),
  );
}

it(
  'pauses on 401, shows it, and goes on with fresh fetchOptions',
  scenario(async ({ db, backend, newTab, sleep, status }) => {
    let token = 'old';
    const { sync } = await newTab({
      fetchOptions: async () => ({ headers: new Headers({ Authorization: token }) }),
    });
    backend.intercept = ({ headers }) => (headers.get('Authorization') === 'new' ? undefined : json(401));
    await addMany(db, 100);
    sync.start();
    await sleep(200);
    expect(backend.pushes()).toHaveLength(6);
    expect(await status()).toMatchObject({ state: 'unauthorized', pending: 100, lastError: { status: 401 } });
    token = 'new';
    await sleep(2000);
    expect(await status()).toMatchObject({ state: 'idle', pending: 0 });
  }),
);

for (const code of [401, 503]) {
  it(
    `stops within two rounds of requests when the backend begins to answer ${code} in the middle of a push`,
    scenario(async ({ db, backend, run }) => {
      backend.intercept = (request) => (backend.pushes().indexOf(request) >= 30 ? json(code) : undefined);
      await addMany(db, 100);
      await run(200);
      const refused = backend.pushes().filter(({ status }) => status === code);
      expect(refused.length).toBeGreaterThan(0);
      expect(refused.length).toBeLessThanOrEqual(12);
    }),
  );
}

for (const concurrency of [2, 6]) {
  it(
    `keeps exactly ${concurrency} requests in flight through a long outbox`,
    scenario(
      async ({ db, backend, run }) => {
        backend.latency = ({ body }) => 5 + ((body?.id ?? 0) % 7);
        await addMany(db, 100);
        await run();
        const pushes = backend.pushes();
        const inFlight = pushes.map(({ at }) => pushes.filter((it) => it.at <= at && at < it.end).length);
        expect(pushes).toHaveLength(100);
        expect(Math.max(...inFlight)).toBe(concurrency);
      },
      { concurrency },
    ),
  );
}

it(
  'sends no header of its own but the content type',
  scenario(async ({ db, backend, run }) => {
    await db.add('items', { id: 1 });
    await run();
    expect([...backend.pushes()[0].headers]).toEqual([['content-type', 'application/json']]);
    expect([...backend.polls()[0].headers]).toEqual([]);
  }),
);

describe('with the backend down', () => {
  for (const [name, down] of [
    ['503', () => json(503)],
    ['no network', () => Promise.reject(new TypeError('offline'))],
  ] as const) {
    it(
      `(${name}) the first minute sends at most 100 requests, over many lanes, and all arrives afterwards`,
      scenario(
        async ({ db, backend, run, status }) => {
          backend.intercept = down;
          await addMany(db, 1000);
          await run(60_000);
          expect(backend.log.length).toBeLessThanOrEqual(100);
          expect(new Set(backend.pushes().map(({ body }) => body.id)).size).toBeGreaterThan(25);
          expect((await status()).state).toBe(name === '503' ? 'error' : 'offline');
          backend.intercept = () => undefined;
          await run(45_000);
          expect(await status()).toMatchObject({ pending: 0, lastError: undefined });
        },
        { fetchInterval: 5000 },
        { items: { keyPath: 'id' }, lists: { keyPath: 'id' }, tags: { keyPath: 'id' } },
      ),
    );
  }
});

it(
  'finds a good document behind hundreds that always fail, and sends a new one at once',
  scenario(async ({ db, backend, run }) => {
    backend.intercept = ({ body }) => (body?.id < 300 ? json(500) : undefined);
    await addMany(db, 300);
    await run(1000);
    expect(backend.get(300)).toBeDefined();
    await run(600_000);
    await db.add('items', { id: 301 });
    await run(31_000);
    expect(backend.get(301)).toBeDefined();
  }),
);

it(
  'writes nothing for a reply that arrives after stop(), and loses nothing',
  scenario(async ({ db, sync, backend, run, sleep }) => {
    backend.latency = () => 500;
    await db.add('items', { id: 1 });
    await run(100);
    sync.stop();
    await sleep(1000);
    expect(backend.pushes()[0].init.signal.aborted).toBe(true);
    expect(await sync.hasLocalChanges('items', 1)).toBe(true);
    await run();
    expect(backend.lines()).toEqual(['POST /items 201', 'POST /items 409']);
    expect(await sync.hasLocalChanges('items', 1)).toBe(false);
  }),
);

it(
  'keeps a change, and says why, while buildPath or fetchOptions throws',
  scenario(async ({ db, newTab, sleep, status, backend }) => {
    let broken = 'buildPath';
    const check = (name) => {
      if (broken === name) throw new Error(`${name} is broken`);
      return undefined;
    };
    const { sync } = await newTab({
      buildPath: () => check('buildPath'),
      fetchOptions: () => check('fetchOptions') ?? {},
    });
    await db.add('items', { id: 1 });
    sync.start();
    for (const name of ['buildPath', 'fetchOptions']) {
      broken = name;
      await sync.syncNow();
      expect(await status()).toMatchObject({
        state: 'error',
        pending: 1,
        lastError: { message: `${name} is broken` },
      });
    }
    broken = '';
    await sleep(3000);
    expect(backend.lines()).toEqual(['POST /items 201']);
  }),
);

it(
  'polls at once when a push finds that the backend is back',
  scenario(async ({ db, backend, run }) => {
    await run(100);
    backend.intercept = () => Promise.reject(new TypeError('Failed to fetch'));
    await db.add('items', { id: 1 });
    await run(100);
    backend.write('items', { id: 2 });
    backend.intercept = () => undefined;
    await run(1000);
    expect(await db.getAllKeys('items')).toEqual([1, 2]);
  }),
);
