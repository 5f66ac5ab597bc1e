import { json, scenario, type Rig } from '../../support/sync-rig.js';

const steps = (backend) =>
  backend.pushes().map(({ method, body, key }) => `${method} ${body?.id ?? key} ${body?.step ?? ''}`.trim());

describe('lanes', () => {
  it(
    'concurrency 1 sends in the order of the writes',
    scenario(
      async ({ db, backend, run }) => {
        const ids = [1, 1, 2, 3, 1, 2, 2, 3];
        for (const [step, id] of ids.entries())
          await db[ids.indexOf(id) < step ? 'put' : 'add']('items', { id, step });
        await run();
        expect(backend.pushes().map(({ body }) => body.step)).toEqual([0, 1, 2, 3, 4, 5, 6, 7]);
      },
      { concurrency: 1 },
    ),
  );

  it(
    'laneOf orders related documents, and a document whose lane changes stays in order',
    scenario(
      async ({ db, backend, edit, run }) => {
        for (const [id, list] of [
          [1, 'a'],
          [2, 'a'],
          [3, 'b'],
        ])
          await db.add('items', { id, list });
        await edit(2, { list: 'b' });
        await run();
        const start = backend.pushes()[0].at;
        expect(backend.pushes().map(({ body, at }) => [body.id, at - start])).toEqual([
          [1, 0],
          [3, 0],
          [2, 10],
          [2, 20],
        ]);
      },
      { laneOf: ({ value }) => [value.list] },
    ),
  );

  it(
    'a laneOf that throws is reported, and the document has its own lane',
    scenario(
      async ({ db, backend, pulled, run, events }) => {
        await pulled({ id: 1 });
        await db.delete('items', 1);
        await run();
        expect(backend.pushes()).toHaveLength(1);
        expect(events.filter(({ type }) => type === 'error')).toHaveLength(1);
      },
      { laneOf: ({ value }) => value.list },
    ),
  );
});

describe('coalesce', () => {
  const coalescing = (body: (rig: Rig) => Promise<void>) => scenario(body, { coalesce: true });

  it(
    'keeps version 1 for a new document, so that a request which arrives late cannot overwrite it',
    coalescing(async ({ db, backend, edit, run, sleep }) => {
      backend.latency = (request) => (request === backend.pushes()[0] ? 40_000 : 10);
      await db.put('items', { id: 1, step: 1 });
      for (const step of [2, 3]) await edit(1, { step });
      await run(35_000);
      await edit(1, { step: 4 });
      await sleep(10_000);
      expect(backend.lines()).toEqual([
        'PUT /items/1 409',
        'PUT /items/1 404',
        'POST /items 201',
        'PUT /items/1 204',
      ]);
      expect(backend.get(1)).toMatchObject({ step: 4, version: 2 });
    }),
  );

  it(
    'merges consecutive changes of a document, and ends on the version that was sent',
    coalescing(async ({ db, backend, pulled, edit, run, status }) => {
      await pulled({ id: 2 }, { id: 3 });
      await db.add('items', { id: 1 });
      for (const id of [1, 2, 3]) for (const step of [1, 2, 3]) await edit(id, { step });
      await db.delete('items', 3);
      await db.add('items', { id: 4 });
      await db.delete('items', 4);
      await run();
      expect(steps(backend)).toEqual(['POST 1 3', 'PUT 2 3', 'DELETE 3']);
      expect((await db.getAll('items')).map(({ version }) => version)).toEqual([1, 2]);
      expect((await status()).pending).toBe(0);
    }),
  );

  it(
    "does not let one document's saves pile up while offline",
    coalescing(async ({ db, backend, edit, run, status }) => {
      backend.intercept = () => Promise.reject(new TypeError('Failed to fetch'));
      await db.add('items', { id: 1, step: 0 });
      for (let step = 1; step <= 50; step++) await edit(1, { step }).then(() => run(100));
      expect((await status()).pending).toBe(2);
      backend.intercept = () => undefined;
      await run(30_000);
      expect(backend.get(1)).toMatchObject({ step: 50, version: 2 });
    }),
  );

  it(
    "never moves a change ahead of another document's",
    coalescing(async ({ db, backend, edit, run }) => {
      await db.add('items', { id: 1, step: 1 });
      await db.add('items', { id: 'list' });
      await edit(1, { step: 2, list: 'list' });
      await run();
      expect(steps(backend)).toEqual(['POST 1 1', 'POST list', 'PUT 1 2']);
    }),
  );

  for (const first of [true, false]) {
    it(
      `leaves alone a change that a leader ${first ? 'with' : 'without'} the option may have delivered`,
      coalescing(async ({ db, backend, newTab, sleep, run }) => {
        const { sync } = await newTab({ coalesce: first });
        backend.intercept = (_request, handle) => (handle(), json(502));
        await db.add('items', { id: 1 });
        await sync.syncNow();
        await sleep(10);
        backend.intercept = () => undefined;
        await db.delete('items', 1);
        await run();
        expect(backend.get(1).version).toBe(-1);
      }),
    );
  }
});

it(
  'an idempotency key stays across retries and restarts, and changes after a verdict',
  scenario(
    async ({ db, sync, backend, pulled, edit }) => {
      await pulled({ id: 1 });
      backend.write('items', { id: 1 });
      backend.intercept = ({ method }) => (method === 'PUT' ? json(500) : undefined);
      await edit(1, { label: 'a' });
      await sync.syncNow();
      backend.intercept = () => undefined;
      await db.delete('items', 1);
      await sync.syncNow();
      expect(backend.pushes().map(({ status }) => status)).toEqual([500, 409, 204, 204]);
      const keys = backend.pushes().map(({ headers }) => headers.get('Idempotency-Key'));
      expect(keys[1]).toBe(keys[0]);
      expect(new Set(keys).size).toBe(3);
    },
    { idempotencyKeys: true },
  ),
);

describe('batch', () => {
  const batching = (body: (rig: Rig) => Promise<void>) =>
    scenario(body, { batch: { size: 4 }, concurrency: 2 });
  const keysOf = (backend) =>
    backend.pushes().map(({ body }) => body.changes?.map(({ key }) => key) ?? body.id);
  const answering = (verdictOf) => (request) =>
    request.body?.changes && json(200, { results: request.body.changes.map(verdictOf) });

  it(
    'sends one change of a lane at a time, and gives each its own verdict',
    batching(async ({ db, backend, edit, run, rejected, status }) => {
      backend.intercept = answering(({ key }) => ({ status: key === 1 ? 422 : 200 }));
      for (const id of [1, 2, 3, 4, 5]) await db.add('items', { id });
      await edit(2, { label: 'b' });
      await run();
      expect(keysOf(backend)).toEqual([[1, 2, 3, 4], [5], [2]]);
      const value = { id: 2, label: 'b', version: 2 };
      expect(backend.pushes()[2].body).toEqual({
        changes: [{ operation: 'put', store: 'items', key: 2, value }],
      });
      expect((await rejected()).map(({ key }) => key)).toEqual([1]);
      expect((await status()).pending).toBe(0);
    }),
  );

  it(
    'halves a batch that is too large',
    batching(async ({ db, backend, run }) => {
      const accept = answering(() => ({ status: 200 }));
      backend.intercept = (request) =>
        request.body?.changes?.some(({ key }) => key === 4) ? json(413) : accept(request);
      for (const id of [1, 2, 3, 4]) await db.add('items', { id });
      await run();
      expect(keysOf(backend)).toEqual([[1, 2, 3, 4], [1, 2], [3, 4], [3], [4], 4]);
    }),
  );

  for (const code of [404, 405, 201]) {
    it(
      `says so if the backend lacks the route (${code}), and keeps the changes`,
      batching(async ({ db, backend, run, status }) => {
        backend.intercept = ({ method }) => (method === 'POST' ? json(code) : undefined);
        await db.add('items', { id: 1 });
        await run();
        const message = `POST /_batch answered ${code} without results: turn the batch option off`;
        expect(await status()).toMatchObject({ state: 'error', pending: 1, lastError: { message } });
      }),
    );
  }
});
