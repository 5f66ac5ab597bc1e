import { json, scenario as plainScenario } from '../support/sync-rig.js';
import { scenario } from './ids/rig.js';

/** A create, an edit and a delete wait, on a device that has pulled three tasks. */
async function withWork({ api, db, sync, edit }) {
  for (const title of ['edited', 'deleted', 'kept']) api.put('tasks', { title });
  await sync.syncNow();
  await db.add('tasks', { id: -1, title: 'new' });
  await edit('tasks', 1, { done: true });
  await db.delete('tasks', 2);
}

it.each([401, 403, 419, 'guest'] as const)(
  'a session that is answered with %s pauses sync, and costs nothing',
  (expiry) =>
    scenario(async (rig) => {
      const { api, db, newManager, sleep, status, rejected } = rig;
      await withWork(rig);
      const signIn = api.expireSession(expiry);
      newManager(expiry === 'guest' ? { isSignedIn: async () => api.isSignedIn() } : {}).start();
      const states: string[] = [];
      rig.sync.status$.subscribe(({ state }) => states.push(state));
      await sleep(10_000);
      expect([await status(), await db.count('tasks')]).toMatchObject([
        { state: 'unauthorized', pending: 3 },
        3,
      ]);
      expect(states.slice(states.indexOf('unauthorized'))).not.toContain('error');

      signIn();
      await sleep(2000);
      expect([await status(), await rejected()]).toMatchObject([{ state: 'idle', pending: 0 }, []]);
      expect(api.getAll('tasks')).toMatchObject([{ done: true }, { title: 'kept' }, { title: 'new' }]);
    })(),
);

it(
  "a create whose reply was lost is not looked for in a guest's lists",
  scenario(async ({ api, db, link, newManager, sleep }) => {
    const { reply } = link;
    link.reply = async (line, response) => {
      if (line !== 'POST /tasks') return response;
      link.reply = async (line, response) =>
        line === 'GET /tasks' && !isSignedIn ? Response.json([]) : reply(line, response);
      isSignedIn = false;
      return new Response(null, { status: 504 });
    };
    let isSignedIn = true;
    await db.add('tasks', { id: -1, title: 'once' });
    newManager({ isSignedIn: () => isSignedIn }).start();
    await sleep(3000);
    isSignedIn = true;
    await sleep(3000);
    expect([api.getAll('tasks'), await db.get('tasks', -1)]).toMatchObject([[{ id: 1 }], { remoteId: 1 }]);
  }),
);

it.each([
  ['keeps it if the session has expired meanwhile', () => true, 1],
  ['removes it if only that is closed to the user', (line) => line === 'GET /tasks/1', 0],
])('a 403 for a document that a poll has missed %s', (_, isRefused, count) =>
  scenario(async ({ api, db, link, sync }) => {
    api.put('tasks', { title: 'a' });
    await sync.syncNow();
    link.reply = async (line, response) => {
      if (line !== 'GET /tasks') return response;
      link.reply = async (line) => (isRefused(line) ? json(403) : Response.json([]));
      return Response.json([]);
    };
    await sync.syncNow('tasks');
    expect(await db.count('tasks')).toBe(count);
  })(),
);

it(
  'a 403 is final once it has come again after a poll that succeeded',
  scenario(async ({ api, db, run, requests, rejected }) => {
    await run(1000);
    api.fail(403, { when: { operation: 'add' } });
    await db.add('tasks', { id: -1 });
    await run(1000);
    expect([requests.slice(2), await rejected()]).toEqual([
      ['POST /tasks', 'GET /tasks', 'POST /tasks'],
      [expect.stringContaining('403')],
    ]);
  }),
);

it(
  'a store that is closed to the user is an error, and no sign of an expired session until a write to it is refused',
  scenario(async ({ api, db, sync, run, status }) => {
    api.fail(403, { when: { store: 'projects' } });
    const states = new Set();
    sync.status$.subscribe(({ state }) => states.add(state));
    await run();
    expect([(await status()).state, states.has('unauthorized')]).toEqual(['error', false]);
    await db.add('projects', { id: -1 });
    await run();
    expect(await status()).toMatchObject({ state: 'unauthorized', pending: 1 });
  }),
);

it(
  'a 403 for every poll is unauthorized at once, although nothing is pending and one store is seldom polled',
  scenario(
    async ({ api, sync, run, status }) => {
      sync.status$.subscribe();
      await run(100);
      api.expireSession();
      await run(1500);
      expect((await status()).state).toBe('unauthorized');
    },
    { fetchInterval: 1000, stores: { projects: { fetchInterval: 3_600_000 } } },
  ),
);

describe('with the plain protocol', () => {
  const afterAnswer = (answer, options, expected) =>
    plainScenario(async ({ db, sync, backend, run, status, rejected }) => {
      sync.status$.subscribe();
      backend.intercept = answer;
      await db.add('items', { id: 1 });
      await run(5000);
      expect([(await status()).state, (await rejected()).length]).toEqual(expected);
    }, options);
  const toWrites =
    (reply) =>
    ({ body }) =>
      body && reply();

  it(
    'a 403 for everything is unauthorized',
    afterAnswer(() => json(403), {}, ['unauthorized', 0]),
  );
  it(
    'a 419 is',
    afterAnswer(
      toWrites(() => json(419)),
      {},
      ['unauthorized', 0],
    ),
  );
  it(
    "Django's stale CSRF token is",
    afterAnswer(
      toWrites(() => json(403, { detail: 'CSRF Failed: no' })),
      {},
      ['unauthorized', 0],
    ),
  );
  it(
    'isUnauthorized can make a 200 one',
    afterAnswer(
      () => json(200, { error: 'login' }),
      { isUnauthorized: (_, body) => body?.error === 'login' },
      ['unauthorized', 0],
    ),
  );
  it(
    'isUnauthorized can make a 401 a refusal, if polls succeed',
    afterAnswer(
      toWrites(() => json(401)),
      { isUnauthorized: () => false },
      ['idle', 1],
    ),
  );
  it(
    'but not if they fail too',
    afterAnswer(() => json(401), { isUnauthorized: () => false }, ['unauthorized', 0]),
  );

  it(
    'a resync removes nothing while isSignedIn gives false',
    plainScenario(
      async ({ db, sync, backend, pulled }) => {
        await pulled({ id: 1 });
        backend.intercept = () => json(200, { data: [], hasMore: false });
        expect([(await sync.resync()).state, await db.count('items')]).toEqual(['unauthorized', 1]);
      },
      { isSignedIn: () => false },
    ),
  );
});

it(
  "an app's own backend gets the same rules for its statuses",
  scenario(async ({ db, newManager }) => {
    const backend: any = {
      pull: async () => ({ documents: [] }),
      push: async () => ({ outcome: 'refused', status: 419 }),
    };
    await db.add('tasks', { id: 1 });
    expect(await newManager({}, backend).syncNow()).toMatchObject({ state: 'unauthorized', pending: 1 });
  }),
);

describe.each(['start', 'syncNow'])('a tab that calls %s', (method) => {
  const withTabs = (body) =>
    plainScenario(
      async (rig) => {
        const [third, fresh] = [
          await rig.newTab(),
          await rig.newTab({ fetchOptions: { headers: { token: 'new' } } }),
        ];
        await rig.run();
        third.sync.start();
        await body(rig, fresh.sync);
      },
      { fetchOptions: { headers: { token: 'old' } } },
    );
  const tokensOf = (requests) => [...new Set(requests.map(({ headers }) => headers.get('token')))];

  it(
    'takes the lead while the state is unauthorized',
    withTabs(async ({ db, backend, sleep }, fresh) => {
      backend.intercept = ({ headers }) => (headers.get('token') === 'new' ? undefined : json(401));
      await db.add('items', { id: 1 });
      await sleep(2000);
      fresh[method]();
      await sleep(2000);
      expect(backend.get(1)).toBeDefined();
    }),
  );

  it(
    'leaves the lead where it is otherwise',
    withTabs(async ({ backend, sleep }, fresh) => {
      fresh[method]();
      await sleep(5000);
      expect(tokensOf(backend.log)).toEqual(['old']);
    }),
  );
});
