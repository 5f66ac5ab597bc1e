import { json, scenario } from '../../support/sync-rig.js';

const refuse = (status, when) => (request) =>
  request.method !== 'GET' && when(request) ? json(status, { message: 'No' }) : undefined;
const reasons = (list) => list.map(({ operation, cause }) => `${operation} ${cause.reason}`);

it(
  'moves a refused change to rejected$ with its value and cause, and restores the row',
  scenario(async ({ db, sync, backend, pulled, edit, run, rejected, newTab }) => {
    await pulled({ id: 1, label: 'old' });
    backend.intercept = refuse(403, () => true);
    await edit(1, { label: 'mine' });
    const pushing = sync.whenPushed('items', 1).catch((error) => error);
    await run();
    const cause = {
      reason: 'refused',
      status: 403,
      message: 'PUT /items/1 answered 403: No',
      body: { message: 'No' },
    };
    expect(await rejected()).toMatchObject([{ operation: 'put', key: 1, value: { label: 'mine' }, cause }]);
    expect(await pushing).toMatchObject({ message: cause.message, cause: { cause } });
    expect(await db.get('items', 1)).toEqual(backend.get(1));

    const [{ id }] = await rejected();
    const other = await newTab();
    expect(await Promise.all([other.sync.dismissRejected(id), sync.dismissRejected(id)])).toEqual([
      true,
      false,
    ]);
    expect(await rejected()).toEqual([]);
  }),
);

it(
  'restores the newer copy that arrived meanwhile, and retries on top of it',
  scenario(async ({ db, sync, backend, pulled, edit, run, sleep, rejected }) => {
    await pulled({ id: 1, label: 'old', done: false });
    backend.write('items', { id: 1, label: 'old', done: true });
    backend.latency = ({ method }) => (method === 'PUT' ? 300 : 10);
    backend.intercept = (request) =>
      request.method === 'PUT' ? json(422) : request === backend.log[0] ? undefined : json(500);
    await edit(1, { label: 'mine' });
    await run();
    expect(await db.get('items', 1)).toMatchObject({ label: 'old', done: true, version: 2 });

    backend.intercept = () => undefined;
    expect(await sync.retryRejected((await rejected())[0].id)).toBe(true);
    await sleep(1000);
    expect(backend.get(1)).toMatchObject({ label: 'mine', done: true, version: 3 });
    expect(await rejected()).toEqual([]);
  }),
);

for (const [value, message] of [
  [new Blob(['x']), 'Blob in "field"'],
  [[new Map()], 'Map in "0"'],
  [new Uint8Array(1), 'Uint8Array'],
  [NaN, 'NaN'],
  [1n, 'BigInt'],
  [new Date(NaN), 'Invalid Date'],
] as const) {
  it(
    `rejects a value that JSON cannot carry: ${message}`,
    scenario(async ({ db, backend, run, rejected }) => {
      await db.add('items', { id: 1, field: value });
      await run();
      expect(await rejected()).toMatchObject([
        { cause: { reason: 'unsendable', message: expect.stringContaining(message) } },
      ]);
      expect(backend.pushes()).toEqual([]);
    }),
  );
}

it(
  'rejects a cycle, and a key that a URL would turn into another path',
  scenario(async ({ db, backend, run, rejected }) => {
    const cycle: any = { id: 1 };
    cycle.self = cycle;
    await db.add('items', cycle);
    for (const key of ['', '..', '\ud800']) await db.delete('items', key);
    await run();
    expect(reasons(await rejected())).toEqual(['add unsendable', ...Array(3).fill('delete unsendable')]);
    expect(backend.pushes()).toEqual([]);
  }),
);

it(
  'takes a repeated 404 on a delete as success, and creates a document that the backend never had',
  scenario(async ({ db, backend, run, rejected }) => {
    await db.delete('items', 1);
    await db.put('items', { id: 2, version: 7 });
    await run();
    expect(backend.lines()).toEqual([
      'DELETE /items/1 404',
      'PUT /items/2 404',
      'DELETE /items/1 404',
      'POST /items 201',
    ]);
    expect(await db.get('items', 2)).toEqual({ id: 2, version: 1 });
    expect(await rejected()).toEqual([]);
  }),
);

it(
  'rejects the edits of a document that was deleted elsewhere, and can bring it back on request',
  scenario(async ({ db, sync, backend, pulled, edit, run, rejected }) => {
    await pulled({ id: 1 });
    await run();
    backend.write('items', { id: 1, version: -1 });
    await Promise.all([edit(1, { label: 'a' }), edit(1, { label: 'b' })]);
    await run();
    expect(reasons(await rejected())).toEqual(['put deleted', 'put deleted']);
    expect(await db.get('items', 1)).toBeUndefined();
    await sync.retryRejected((await rejected())[1].id);
    await run();
    expect(backend.get(1)).toMatchObject({ label: 'b', version: 1 });
  }),
);

it(
  'rejects an add that meets another document, with its later changes',
  scenario(async ({ db, backend, edit, run, rejected }) => {
    backend.write('items', { id: 1, label: 'theirs' });
    await db.add('items', { id: 1, label: 'mine' });
    await edit(1, { label: 'edited' });
    await db.delete('items', 1);
    await run();
    expect(reasons(await rejected())).toEqual(['add exists', 'put exists', 'delete exists']);
    expect(backend.lines()).toEqual(['POST /items 409']);
    expect(await db.get('items', 1)).toEqual(backend.get(1));
  }),
);

it(
  'lets a later edit that mends a refused one go through',
  scenario(async ({ db, backend, edit, run, rejected }) => {
    backend.intercept = refuse(422, ({ body }) => !body.label);
    await db.add('items', { id: 1, label: '' });
    await edit(1, { label: 'mended' });
    await run();
    expect(backend.lines()).toEqual(['POST /items 422', 'POST /items 201']);
    expect(await db.get('items', 1)).toMatchObject({ label: 'mended', version: 1 });
    expect(reasons(await rejected())).toEqual(['add refused']);
  }),
);

describe('a 4xx for a change that overtook an earlier one', () => {
  for (const status of [400, 403, 404, 409, 422]) {
    it(
      `is not final: ${status}`,
      scenario(async ({ db, backend, run, rejected }) => {
        backend.latency = ({ body }) => (body?.id === 'parent' ? 400 : 10);
        backend.intercept = refuse(status, ({ body }) => body.id === 'child' && !backend.get('parent'));
        for (const id of ['parent', 'child']) await db.add('items', { id });
        await run();
        expect(backend.lines()).toEqual(['POST /items 201', `POST /items ${status}`, 'POST /items 201']);
        expect(await rejected()).toEqual([]);
      }),
    );
  }

  it(
    'is final when it comes again after that one has settled',
    scenario(async ({ db, backend, run, rejected }) => {
      backend.latency = ({ body }) => (body?.id === 1 ? 400 : 10);
      backend.intercept = refuse(422, ({ body }) => body.id > 1);
      for (const id of [1, 2, 3]) await db.add('items', { id });
      await run();
      expect(backend.pushes().map(({ body }) => body.id)).toEqual([1, 2, 3, 2, 3]);
      expect((await rejected()).map(({ key }) => key)).toEqual([2, 3]);
    }),
  );
});

describe('onpusherror', () => {
  it(
    'gets the unread response and may answer later, holding no slot meanwhile',
    scenario(
      async ({ db, sync, backend, run, sleep, rejected }) => {
        backend.intercept = refuse(403, ({ body }) => body.id === 1);
        const calls: any[] = [];
        sync.onpusherror = async (change, response, _retry, discard) => {
          calls.push([change, await response.json()]);
          await sleep(500);
          discard();
        };
        for (const id of [1, 2]) await db.add('items', { id });
        await run(100);
        expect(backend.get(2)).toBeDefined();
        expect(await sync.hasLocalChanges('items', 1)).toBe(true);
        await run();
        const change = { operation: 'add', storeName: 'items', key: 1, value: { id: 1, version: 1 } };
        expect(calls).toEqual([[change, { message: 'No' }]]);
        expect([await db.getAllKeys('items'), await rejected()]).toEqual([[2], []]);
      },
      { concurrency: 1 },
    ),
  );

  it(
    'can retry after a delay and override with a version of its own',
    scenario(async ({ db, sync, backend, pulled, edit, run }) => {
      await pulled({ id: 1 });
      backend.write('items', { id: 1, version: 5 });
      backend.intercept = (request) => (request === backend.pushes()[0] ? json(500) : undefined);
      sync.onpusherror = async (change, response, retryAfter, _discard, override) =>
        response.status === 500
          ? retryAfter(50)
          : override({ ...change.value, version: (await response.json()).version + 1 });
      await edit(1, { label: 'mine' });
      await run();
      expect(backend.lines()).toEqual(['PUT /items/1 500', 'PUT /items/1 409', 'PUT /items/1 204']);
      expect(backend.pushes()[1].at - backend.pushes()[0].end).toBe(50);
      expect(await db.get('items', 1)).toMatchObject({ label: 'mine', version: 6 });
    }),
  );

  it(
    'has the change retried if it throws, and can hand a reply back to the default',
    scenario(async ({ db, sync, backend, run, rejected }) => {
      backend.intercept = refuse(422, () => true);
      const original = sync.onpusherror;
      sync.onpusherror = (...args) => {
        if (backend.pushes().length === 1) throw new Error('oops');
        original(...args);
      };
      await db.add('items', { id: 1 });
      await run();
      expect(backend.pushes()).toHaveLength(2);
      expect(reasons(await rejected())).toEqual(['add refused']);
    }),
  );
});

it(
  'gives the version of a refused change to the next one, also if the document was never pulled',
  scenario(
    async ({ db, backend, edit, run }) => {
      backend.write('items', { id: 2, version: 4 });
      backend.intercept = refuse(422, ({ body }) => body.step === 1);
      await db.put('items', { id: 1, step: 1 });
      await db.put('items', { id: 2, step: 1, version: 4 });
      for (const id of [1, 2]) await edit(id, { step: 2 });
      await run();
      const sent = (id) =>
        backend
          .pushes()
          .filter(({ body }) => body.id === id)
          .map(({ method, body, status }) => `${method} v${body.version} ${status}`);
      expect(sent(1)).toEqual(['PUT v1 422', 'PUT v1 404', 'POST v1 201']);
      expect(sent(2)).toEqual(['PUT v5 422', 'PUT v5 204']);
      expect((await db.getAll('items')).map(({ version }) => version)).toEqual([1, 5]);
    },
    { concurrency: 1 },
  ),
);
