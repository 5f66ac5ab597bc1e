import { json, scenario, type Rig } from '../../support/sync-rig.js';

const html = (status, body, type = 'text/html') =>
  new Response(body, { status, headers: { 'Content-Type': type } });
const redirected = (response) =>
  Object.defineProperties(response, {
    redirected: { value: true },
    url: { value: 'http://backend/elsewhere' },
  });

async function writeThreeWays({ db, pulled, edit }: Rig) {
  await pulled({ id: 1 }, { id: 2 });
  await db.delete('items', 1);
  await edit(2, { title: 'mine' });
  await db.add('items', { id: 3 });
}

describe('a delete, an edit and a create outlast a spell of', () => {
  const replies = {
    'a portal page': () => html(200, '<!doctype html><p>Accept the terms'),
    'a page labelled as JSON': () => html(200, '\n<HTML><body>Maintenance</body></HTML>', 'application/json'),
    'a page that is no UTF-8': () => html(200, Buffer.from('<p>Bientôt</p>', 'latin1')),
    'a page with the status 201': () => html(201, '<html></html>'),
    "a proxy's 404 page": () => html(404, '<h1>Not Found</h1>'),
    "a gateway's 404 in JSON": () => json(404, { error: 'not_found', message: 'No route' }),
    'an empty 405': () => json(405),
    'a redirect to a list': () => redirected(json(200, { count: 0, results: [] })),
    'a redirect to an empty page': () => redirected(json(200)),
  };
  for (const [name, reply] of Object.entries(replies)) {
    it(
      name,
      scenario(async (rig) => {
        const { db, backend, run, status, rejected } = rig;
        await writeThreeWays(rig);
        backend.intercept = reply;
        await run(20_000);
        expect([await status(), await db.getAllKeys('items')]).toMatchObject([
          { state: 'error', pending: 3 },
          [2, 3],
        ]);
        backend.intercept = () => undefined;
        await run(40_000);
        expect([backend.get(1).version, backend.get(2).title, backend.get(3).version]).toEqual([
          -1,
          'mine',
          1,
        ]);
        expect([await rejected(), (await status()).state]).toEqual([[], 'idle']);
      }),
    );
  }
});

for (const body of ['OK', null]) {
  it(
    `${body ?? 'an empty body'}, labelled as HTML, is an acknowledgement`,
    scenario(async (rig) => {
      await writeThreeWays(rig);
      rig.backend.intercept = ({ method }) => (method === 'GET' ? undefined : html(200, body));
      expect(await rig.sync.syncNow()).toMatchObject({ pending: 0 });
      expect(rig.backend.pushes()).toHaveLength(3);
    }),
  );
}

it(
  'a 404 is final once a poll has succeeded and it has come again',
  scenario(async ({ sync, backend, pulled, edit, rejected }) => {
    await pulled({ id: 1 });
    backend.intercept = ({ key }) => (key ? html(404, '<h1>No such item</h1>') : undefined);
    await edit(1, { title: 'mine' });
    await sync.syncNow();
    const [first, second] = backend.pushes();
    expect(backend.polls().some(({ at, end }) => at >= first.end && end <= second.at)).toBe(true);
    expect([backend.pushes().length, (await rejected())[0].cause.reason]).toEqual([2, 'deleted']);
  }),
);

it(
  'a 404 whose body is about the document is final at once',
  scenario(async ({ db, sync, backend }) => {
    const body = { error: 'not_found', message: 'Store "items" has no document "1".' };
    backend.intercept = ({ key }) => (key ? json(404, body) : undefined);
    await db.delete('items', 1);
    expect([(await sync.syncNow()).pending, backend.lines()]).toEqual([0, ['DELETE /items/1 404']]);
  }),
);

it(
  "a pulled tombstone does not confirm a proxy's 404, as the document may be back",
  scenario(async ({ db, sync, backend, pulled }) => {
    await pulled({ id: 1 });
    await db.delete('items', 1);
    backend.intercept = ({ key }) => (key ? json(500) : undefined);
    await pulled({ id: 1, version: -1 });
    backend.write('items', { id: 1, version: 1 });
    backend.intercept = () => json(404);
    expect((await sync.syncNow()).pending).toBe(1);
  }),
);

it(
  'an outage that answers 404 costs few requests, however many changes wait',
  scenario(async ({ db, backend, run }) => {
    for (let id = 1; id <= 300; id++) await db.delete('items', id);
    backend.intercept = () => json(404);
    await run(60_000);
    expect(backend.log.length).toBeLessThan(100);
  }),
);

it(
  'a create that comes back under another id is rejected with all that follows, and its key is never sent again',
  scenario(async ({ db, sync, backend, edit, rejected }) => {
    backend.intercept = ({ method }) => (method === 'POST' ? json(201, { id: 4 }) : undefined);
    await db.add('items', { id: '3f2b' });
    const form = await db.get('items', '3f2b');
    await edit('3f2b', { title: 'a' });
    await db.delete('items', '3f2b');
    await sync.syncNow();
    await db.put('items', form);
    await sync.syncNow();
    expect(backend.lines()).toEqual(['POST /items 201']);
    expect((await rejected()).map(({ operation }) => operation)).toEqual(['add', 'put', 'delete', 'put']);
    expect((await rejected())[0].cause.message).toMatch(/"3f2b" under the id "4".*restBackend/);
  }),
);
