import { json, scenario } from '../support/sync-rig.js';

/** A reply whose body comes in `chunks` parts, each after `pause` milliseconds. */
function trickling(sleep, body: unknown, chunks: number, pause: (i: number) => number) {
  const bytes = new TextEncoder().encode(JSON.stringify(body));
  const size = Math.ceil(bytes.length / chunks);
  let i = 0;
  const pull = async (controller) => {
    if (i * size >= bytes.length) return controller.close();
    await sleep(pause(i));
    controller.enqueue(bytes.slice(i * size, ++i * size));
  };
  return new Response(new ReadableStream({ pull }));
}

const PAGE = { data: [{ id: 1, text: 'é'.repeat(50), version: 1, updatedAt: 1 }], hasMore: false };

it(
  'takes a page for as long as its bytes keep coming',
  scenario(async ({ db, sync, backend, sleep }) => {
    backend.intercept = () => trickling(sleep, PAGE, 10, () => 20_000);
    await sync.syncNow();
    expect(await db.getAll('items')).toEqual(PAGE.data);
  }),
);

it(
  'gives up a page that falls silent',
  scenario(async ({ sync, backend, sleep }) => {
    backend.intercept = () => trickling(sleep, PAGE, 10, (i) => (i === 5 ? 31_000 : 10));
    expect(await sync.syncNow()).toMatchObject({
      state: 'offline',
      lastError: { message: expect.stringContaining('timed out') },
    });
  }),
);

for (const batch of [false, true]) {
  it(
    `sends fewer changes at once over a link on which they time out together, ${batch ? 'in batches' : 'singly'}`,
    scenario(async ({ db, newTab, sleep, status }) => {
      // The uploads under way share 2,000 bytes a second.
      let uploads = 0;
      async function fetch(_url, { body, signal }) {
        if (!body) return json(200, { data: [], hasMore: false });
        uploads++;
        for (let sent = 0; sent < body.length && !signal.aborted; sent += 2000 / uploads) await sleep(1000);
        uploads--;
        return json(200, { results: JSON.parse(body).changes?.map(() => ({ status: 201 })) });
      }
      for (let id = 1; id <= 6; id++) await db.add('items', { id, text: 'x'.repeat(12_000) });
      (await newTab({ fetch, batch, requestTimeout: 10_000 })).sync.start();
      await sleep(120_000);
      expect((await status()).pending).toBe(0);
    }),
  );
}

it(
  'gives a large upload more time',
  scenario(async ({ db, sync, backend }) => {
    backend.latency = ({ body }) => (body ? 100_000 : 10);
    await db.add('items', { id: 1, text: 'x'.repeat(300_000) });
    await sync.syncNow();
    expect(backend.lines()).toEqual(['POST /items 201']);
  }),
);

it(
  'keeps keepalive only on requests that a browser allows it for',
  scenario(
    async ({ db, sync, backend }) => {
      await db.add('items', { id: 1 });
      await db.add('items', { id: 2, text: '€'.repeat(25_000) });
      await sync.syncNow();
      expect(backend.pushes().map(({ init }) => init.keepalive)).toEqual([true, false]);
    },
    { fetchOptions: { keepalive: true } },
  ),
);

describe('a Retry-After date', () => {
  const inHours = (hours) => new Date(Date.now() + hours * 3_600_000).toUTCString();
  const cases: [string, object, number, number][] = [
    ['in the past means now', { 'Retry-After': inHours(-1) }, 0, 600],
    [
      "counts from the reply's Date",
      { 'Retry-After': 'Mon, 01 Jan 2001 00:01:00 GMT', Date: 'Mon, 01 Jan 2001 00:00:00 GMT' },
      60_000,
      61_000,
    ],
    ['far ahead is capped', { 'Retry-After': inHours(1000) }, 600_000, 601_000],
  ];
  for (const [name, headers, least, most] of cases) {
    it(
      name,
      scenario(
        async ({ db, backend, run }) => {
          backend.intercept = (request) =>
            backend.log.indexOf(request) < 2 ? json(503, undefined, headers) : undefined;
          await db.add('items', { id: 1 });
          await run(most + 100);
          for (const [first, second] of [backend.pushes(), backend.polls()]) {
            expect(second.at - first.end).toBeGreaterThanOrEqual(least);
            expect(second.at - first.end).toBeLessThan(most);
          }
        },
        { fetchInterval: Infinity },
      ),
    );
  }
});
