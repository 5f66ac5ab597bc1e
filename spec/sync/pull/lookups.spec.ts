// What the GET of a single document shows.
import { json, scenario } from '../../support/sync-rig.js';
import { scenario as crudScenario } from '../ids/rig.js';

const webPage = () => new Response('<html><h1>Not Found</h1></html>', { status: 404 });
const options = { withoutKeyPath: { settings: ['me'] } };

describe('a document of withoutKeyPath', () => {
  const ALONE = { settings: {} };
  const BESIDE_PAGES = { settings: {}, items: { keyPath: 'id' } };

  it.each([
    ["stays after a proxy's page", ALONE, webPage, 1],
    ["stays after a proxy's page that all stores get", BESIDE_PAGES, webPage, 1],
    [
      "stays after a gateway's JSON that all stores get",
      BESIDE_PAGES,
      () => json(404, { message: 'No route' }),
      1,
    ],
    ['goes after a bare 404', ALONE, () => json(404), 0],
    [
      "goes after the backend's own page",
      BESIDE_PAGES,
      ({ store }) => (store === 'settings' ? webPage() : undefined),
      0,
    ],
  ])('%s', (_, stores, answer: any, rows) =>
    scenario(
      async ({ db, sync, backend }) => {
        backend.write('settings', { id: 'me', theme: 'dark' });
        await sync.syncNow();
        backend.intercept = answer;
        expect((await sync.syncNow()).state).toBe(rows ? 'error' : 'idle');
        expect(await db.count('settings')).toBe(rows);
      },
      options,
      stores,
    )(),
  );

  it(
    'that never was there is no error',
    scenario(
      async ({ sync, backend }) => {
        backend.intercept = webPage;
        expect((await sync.syncNow()).state).toBe('idle');
      },
      options,
      ALONE,
    ),
  );
});

it.each([
  ['a GET', 1],
  ['a second pass', 30],
])('takes the copies with which %s shows that unlisted rows are still there', (_, count) =>
  crudScenario(async ({ api, db, sync, link }) => {
    const ids = Array.from({ length: count }, (_, i) => i + 1);
    for (const id of ids) api.put('tasks', { id, title: 'old' });
    await sync.syncNow();
    for (const id of ids) api.put('tasks', { id, title: 'new' });
    let lists = 0;
    link.reply = async (line, response) => (line === 'GET /tasks' && !lists++ ? Response.json([]) : response);
    await sync.syncNow();
    expect((await db.getAll('tasks')).map(({ title }) => title)).toEqual(ids.map(() => 'new'));
  })(),
);
