import { json, scenario, type Rig } from '../../support/sync-rig.js';

/** Answers `GET /_live` with a stream that the test writes to. */
function scriptedFeed({ backend, sleep }: Rig) {
  let stream: ReadableStreamDefaultController;
  const open = () =>
    new Response(new ReadableStream({ start: (c) => void (stream = c) }), {
      headers: { 'Content-Type': 'text/event-stream' },
    });
  const send = (chunk: string | Uint8Array) =>
    stream.enqueue(typeof chunk === 'string' ? new TextEncoder().encode(chunk) : chunk);
  const feed = {
    otherwise: (_request): any => undefined,
    send,
    end: () => stream.close(),
    connections: () => backend.log.filter(({ path }) => path === '/_live'),
    /** Announces version `at` of a document, which is stamped `at` too. */
    tx(operation, key, at: number, set = {}, more = {}) {
      const [updatedAt, previousUpdatedAt] = [`${at}`, `${at - 1}`];
      const patch =
        operation === 'delete' ? undefined : { set: { id: key, version: at, updatedAt, ...set }, unset: [] };
      send(
        `event: tx\ndata: ${JSON.stringify({ store: 'items', key, operation, updatedAt, previousUpdatedAt, patch, ...more })}\n\n`,
      );
      return sleep(50);
    },
  };
  backend.intercept = (request) => (request.path === '/_live' ? open() : feed.otherwise(request));
  return feed;
}

const live = (
  body: (rig: Rig, feed: ReturnType<typeof scriptedFeed>) => Promise<unknown>,
  options = {},
  stores?,
) =>
  scenario(
    async (rig) => {
      const feed = scriptedFeed(rig);
      await rig.run(100);
      await body(rig, feed);
    },
    { live: true, fetchInterval: Infinity, ...options },
    stores,
  );

it(
  'carries new, changed and removed fields, deletes and re-creation, and leaves the cursor to polls',
  live(async ({ db, status }, { tx }) => {
    await tx('add', 1, 1, { label: 'a', note: 'x' });
    await tx(
      'put',
      1,
      2,
      {},
      { patch: { set: { label: 'b', version: 2, updatedAt: '2' }, unset: ['note'] } },
    );
    expect(await db.get('items', 1)).toEqual({ id: 1, label: 'b', version: 2, updatedAt: '2' });
    await tx('delete', 1, 3);
    expect(await db.count('items')).toBe(0);
    await tx('add', 1, 4, { version: 1 });
    await tx('delete', 1, 3);
    expect(await db.getAll('items')).toEqual([{ id: 1, version: 1, updatedAt: '4' }]);
    expect([await db.get('_local_offsets', 'items'), (await status()).refetches]).toEqual([undefined, 0]);
  }),
);

it.each([
  ['a gap', 3, {}],
  ['a transaction without a patch', 2, { patch: undefined }],
])('fetches the document after %s, and counts that', (_name, at, more) =>
  live(async ({ db, status }, feed) => {
    const current = { id: 1, label: 'whole', version: 3, updatedAt: '3' };
    feed.otherwise = ({ key }) => key && json(200, current);
    await feed.tx('add', 1, 1);
    await feed.tx('put', 1, at, {}, more);
    await feed.tx('put', 1, 2, { label: 'late' });
    expect([await db.get('items', 1), (await status()).refetches]).toEqual([current, 1]);
  })(),
);

it(
  'never overwrites a pending edit, and keeps the copy for when the edit is refused',
  live(async ({ db, backend, edit, run }, feed) => {
    await feed.tx('add', 1, 1, { label: 'first' });
    backend.latency = () => 500;
    feed.otherwise = ({ body }) => body && json(422);
    await edit(1, { label: 'mine' });
    await feed.tx('put', 1, 2, { label: 'theirs' });
    expect((await db.get('items', 1)).label).toBe('mine');
    await run();
    expect(await db.get('items', 1)).toEqual({ id: 1, label: 'theirs', version: 2, updatedAt: '2' });
  }),
);

it(
  'reads an event that is split inside a character, and goes on after a malformed one',
  live(async ({ db, events, sleep }, { send, tx }) => {
    send('event: tx\ndata: {"store":"items"}\n\nevent: tx\ndata: nonsense\n\nevent: other\ndata: 1\n\n');
    const patch = { set: { id: 1, label: 'é😀\n' }, unset: [] };
    const text = `event: tx\ndata: ${JSON.stringify({ store: 'items', key: 1, operation: 'add', updatedAt: '1', patch })}\n\n`;
    for (const byte of new TextEncoder().encode(text)) send(Uint8Array.of(byte));
    await sleep(50);
    await tx('add', 2, 2, {}, { store: 'unknown' });
    expect(await db.getAll('items')).toEqual([patch.set]);
    const messages = events.flatMap((event) => (event.type === 'error' ? [event.error.message] : []));
    expect(messages).toEqual(Array(2).fill(expect.stringContaining('GET /_live sent no valid transaction')));
  }),
);

it(
  'stays while heartbeats come, connects again after 45 s of silence or an end, and polls each time',
  live(async ({ backend, run }, { send, end, connections }) => {
    for (let beats = 0; beats < 4; beats++) await run(40_000).then(() => send(':\n\n'));
    await run(44_000);
    expect(connections()).toHaveLength(1);
    backend.write('items', { id: 1 });
    await run(3000);
    expect([connections().length, connections()[0].init.signal.aborted]).toEqual([2, true]);
    end();
    await run(2000);
    expect(backend.log.slice(-4).map(({ path }) => path)).toEqual(['/_live', '/items', '/_live', '/items']);
  }),
);

it(
  'fetches a listed key of withoutKeyPath when the feed names it',
  live(
    async ({ db }, feed) => {
      feed.otherwise = () => json(200, 'dark');
      await feed.tx('put', 'unlisted', 1, {}, { store: 'common', patch: undefined });
      expect(await db.count('common')).toBe(0);
      await feed.tx('put', '7', 2, {}, { store: 'common', patch: undefined });
      expect(await db.get('common', 7)).toBe('dark');
    },
    { withoutKeyPath: { common: [7] } },
    { common: {} },
  ),
);

it(
  'moves lastSyncAt with each poll while the feed is failing',
  scenario(
    async ({ backend, sync, run, status }) => {
      backend.intercept = ({ path }) => (path === '/_live' ? json(502, {}) : undefined);
      // As a screen does. Only a first subscriber reads the stored time.
      sync.status$.subscribe();
      await run(25_000);
      expect(await status()).toMatchObject({ state: 'error', lastSyncAt: expect.closeTo(20_000, -3) });
    },
    { live: true, fetchInterval: 10_000 },
  ),
);

it.each([404, 200])('says so if the backend has no feed (%d), backs off, and syncs all the same', (code) =>
  scenario(
    async ({ db, backend, run, status }) => {
      backend.intercept = ({ path }) => (path === '/_live' ? json(code, {}) : undefined);
      await db.add('items', { id: 1 });
      await run(59_000);
      expect(await status()).toMatchObject({
        pending: 0,
        lastError: { message: expect.stringContaining('turn the live option off') },
      });
      expect(backend.log.length).toBeLessThan(15);
    },
    { live: true },
  )(),
);
