// A `put` of an object that has a `version`, where the device has no row.
import { json, scenario } from '../../support/sync-rig.js';

const sent = (backend) =>
  backend.pushes().map(({ method, body, status }) => `${method} v${body.version} ${status}`);
const failPolls = ({ method }) => (method === 'GET' ? json(500) : undefined);

it(
  'keeps later edits when the first request for a copied document arrives after them',
  scenario(
    async ({ db, backend, edit, run, sleep, events }) => {
      backend.latency = (request) => (request === backend.pushes()[0] ? 20_000 : 10);
      await db.put('items', { id: 1, version: 3, step: 0 });
      for (const step of [1, 2]) await edit(1, { step });
      await run(10_000);
      expect(backend.get(1)).toMatchObject({ version: 3, step: 2 });

      await sleep(20_000);
      expect(backend.pushes()[0].status).toBe(409);
      expect(backend.get(1)).toMatchObject({ version: 3, step: 2 });
      expect(events.filter(({ type }) => type === 'conflict')).toEqual([]);
    },
    { requestTimeout: 1000 },
  ),
);

it(
  'sends the version of the object at once if a poll shows the document',
  scenario(async ({ db, backend, run }) => {
    backend.write('items', { id: 1, version: 4 });
    await db.put('items', { id: 1, version: 4, label: 'mine' });
    await run();
    expect(sent(backend)).toEqual(['PUT v5 204']);
  }),
);

describe.each([
  ['fail', {}],
  ['are turned off', { stores: { items: { pull: false } } }],
])('where polls %s', (_, options) => {
  it.each([
    ['the document', undefined],
    ['its version', () => json(409, { version: 4 })],
    ['nothing', () => json(409)],
  ])(
    'sends the version of the object after a 409 that shows %s, and tells the app of no error',
    (_, answer) =>
      scenario(
        async ({ db, sync, backend, run, rejected }) => {
          const onpusherror = (sync.onpusherror = jest.fn());
          backend.write('items', { id: 1, version: 4 });
          backend.intercept = (request) =>
            failPolls(request) ?? (request.body.version === 1 ? answer?.() : undefined);
          await db.put('items', { id: 1, version: 4, label: 'mine' });
          await run();
          expect(sent(backend)).toEqual(['PUT v1 409', 'PUT v5 204']);
          expect(onpusherror).not.toHaveBeenCalled();
          expect(await rejected()).toEqual([]);
        },
        { ...options, conflict: 'server-wins' },
      )(),
  );
});

it(
  "never sends a version that is ahead of the backend's document",
  scenario(
    async ({ db, backend, run }) => {
      backend.write('items', { id: 1, version: 2 });
      await db.put('items', { id: 1, version: 7, label: 'mine' });
      await run();
      expect(sent(backend)).toEqual(['PUT v1 409', 'PUT v3 204']);
    },
    { conflict: 'last-write-wins' },
  ),
);

it(
  'keeps the idempotency key for the request that can be applied',
  scenario(
    async ({ db, backend, run }) => {
      backend.write('items', { id: 1, version: 4 });
      backend.intercept = failPolls;
      await db.put('items', { id: 1, version: 4 });
      await run();
      const hasKey = backend.pushes().map(({ headers }) => new Headers(headers).has('Idempotency-Key'));
      expect(hasKey).toEqual([false, true]);
    },
    { idempotencyKeys: true },
  ),
);

it(
  'goes on from version 1 if the PUT itself creates the document',
  scenario(async ({ db, backend, edit, run }) => {
    backend.intercept = ({ method, body }) => {
      if (method !== 'PUT' || backend.get(1)) return undefined;
      backend.write('items', body);
      return json(201);
    };
    await db.put('items', { id: 1, version: 4 });
    await edit(1, { label: 'edited' });
    await run();
    expect(sent(backend)).toEqual(['PUT v1 201', 'PUT v2 204']);
  }),
);
