import { json, scenario, type Rig } from '../../support/sync-rig.js';

/** Two local edits and a remote one, all from version 1. */
async function diverge({ backend, pulled, edit, run }: Rig) {
  await pulled({ id: 1, label: 'old', count: 0, note: 'x' });
  backend.write('items', { id: 1, label: 'theirs', count: 10, note: 'x', theirs: true });
  await edit(1, { count: 1 });
  await edit(1, { count: 2, note: undefined });
  await run();
}
const fieldsOf = ({ version, updatedAt, ...fields }) => fields;

it(
  'last-write-wins overwrites the newer copy',
  scenario(async (rig) => {
    await diverge(rig);
    expect(rig.backend.pushes().map(({ body }) => body.version)).toEqual([2, 3, 4]);
    expect(fieldsOf(rig.backend.get(1))).toEqual({ id: 1, label: 'old', count: 2 });
    expect((await rig.db.get('items', 1)).version).toBe(4);
  }),
);

it(
  'server-wins keeps the newer copy, and lists every edit that gave way',
  scenario(
    async (rig) => {
      await diverge(rig);
      expect(await rig.db.get('items', 1)).toEqual(rig.backend.get(1));
      expect(rig.backend.get(1).version).toBe(2);
      expect((await rig.rejected()).map(({ cause }) => cause.reason)).toEqual(['conflict', 'conflict']);
    },
    { conflict: 'server-wins' },
  ),
);

it(
  'merge keeps the fields of both sides, through later pending edits too',
  scenario(
    async (rig) => {
      await diverge(rig);
      const merged = { id: 1, label: 'theirs', count: 2, theirs: true };
      expect(fieldsOf(rig.backend.get(1))).toEqual(merged);
      expect(fieldsOf(await rig.db.get('items', 1))).toEqual(merged);
    },
    { conflict: 'merge' },
  ),
);

it(
  'a function resolves all pending edits at once',
  scenario(
    async (rig) => {
      await diverge(rig);
      expect(rig.backend.get(1)).toMatchObject({ count: 12, version: 3 });
      expect(await rig.db.get('items', 1)).toMatchObject({ count: 12, version: 3 });
    },
    {
      conflict: async ({ base, local, remote }) => ({
        ...remote,
        count: remote.count + local.count - base.count,
      }),
    },
  ),
);

it(
  'a function that throws loses nothing',
  scenario(
    async (rig) => {
      await diverge(rig);
      expect(await rig.status()).toMatchObject({
        state: 'error',
        pending: 1,
        lastError: { message: 'undecided' },
      });
      expect(await rig.db.getAll('_local_changes')).toMatchObject([
        { base: { count: 0 }, value: { count: 2 } },
      ]);
    },
    { conflict: () => Promise.reject(new Error('undecided')) },
  ),
);

it(
  'merge reports a missing base instead of guessing',
  scenario(
    async ({ db, backend, run, rejected }) => {
      backend.write('items', { id: 1, version: 3, label: 'theirs' });
      await db.put('items', { id: 1, label: 'mine' });
      await run();
      expect(await rejected()).toMatchObject([{ value: { label: 'mine' }, cause: { reason: 'no-base' } }]);
      expect(await db.get('items', 1)).toEqual(backend.get(1));
    },
    { conflict: 'merge' },
  ),
);

it(
  'one object put again and again, before and after acknowledgements, never conflicts',
  scenario(async ({ db, backend, pulled, run }) => {
    await pulled({ id: 1 });
    const item = await db.get('items', 1);
    for (item.step of [1, 2]) await db.put('items', item);
    await run();
    await db.put('items', { ...item, step: 3 });
    await run();
    expect(backend.pushes().map(({ body, status }) => [body.version, status])).toEqual([
      [2, 204],
      [3, 204],
      [4, 204],
    ]);
    expect(await db.get('items', 1)).toMatchObject({ step: 3, version: 4 });
  }),
);

it(
  'a document is created again after its own delete',
  scenario(async ({ db, backend, pulled, run }) => {
    await pulled({ id: 1, version: 4 });
    await db.delete('items', 1);
    await db.put('items', { id: 1, version: 4, label: 'again' });
    await run();
    expect(backend.lines()).toEqual(['DELETE /items/1 204', 'POST /items 201']);
    expect(await db.get('items', 1)).toEqual({ id: 1, version: 1, label: 'again' });
  }),
);

describe('a 409', () => {
  it(
    'that shows our own write is success, under any policy',
    scenario(
      async ({ backend, pulled, edit, run, rejected, status }) => {
        await pulled({ id: 1 });
        backend.intercept = (request, handle) =>
          request === backend.pushes()[0] ? (handle(), json(502)) : undefined;
        await edit(1, { due: new Date(0) });
        await run();
        expect(backend.lines()).toEqual(['PUT /items/1 502', 'PUT /items/1 409']);
        expect([await rejected(), (await status()).pending]).toEqual([[], 0]);
      },
      { conflict: 'server-wins', stores: { items: { dates: ['due'] } } },
    ),
  );

  it(
    'is not our own write if it still has a field that we removed',
    scenario(async ({ db, backend, pulled, run }) => {
      await pulled({ id: 1, note: 'x' });
      backend.write('items', { id: 1, note: 'y' });
      await db.put('items', { id: 1, version: 1 });
      await run();
      expect(fieldsOf(backend.get(1))).toEqual({ id: 1 });
    }),
  );

  for (const body of [undefined, 'Conflict', { error: 'stale' }]) {
    it(
      `with the body ${JSON.stringify(body)} is resolved from a poll`,
      scenario(
        async ({ backend, pulled, edit, run }) => {
          await pulled({ id: 1 });
          await run();
          backend.write('items', { id: 1, theirs: true });
          backend.intercept = (_request, handle) => {
            const response = handle();
            return response.status === 409 ? json(409, body) : response;
          };
          await edit(1, { mine: true });
          await run();
          expect(backend.get(1)).toMatchObject({ mine: true, theirs: true, version: 3 });
        },
        { conflict: 'merge' },
      ),
    );
  }

  it(
    'that no poll explains is rejected with that cause, and does not spin',
    scenario(async ({ backend, pulled, edit, run, rejected }) => {
      await pulled({ id: 1 });
      backend.intercept = ({ method }) => (method === 'PUT' ? json(409) : undefined);
      await edit(1, { mine: true });
      await run(10_000);
      expect(backend.pushes()).toHaveLength(2);
      expect((await rejected())[0].cause.message).toBe(
        'PUT /items/1 answered 409 without the current document',
      );
    }),
  );

  it(
    'that never ends is met with backoff',
    scenario(async ({ backend, pulled, edit, run, status }) => {
      await pulled({ id: 1 });
      backend.intercept = ({ method, body }) =>
        method === 'PUT' ? json(409, { version: body.version + 5 }) : undefined;
      await edit(1, { mine: true });
      await run(60_000);
      expect(backend.pushes().length).toBeLessThan(15);
      expect((await status()).pending).toBe(1);
    }),
  );
});

it(
  'reads versions in quotes, in tombstones and in a 409 that shows our own write too',
  scenario(async ({ db, backend, pulled, edit, run, events }) => {
    backend.intercept = async (request, handle) => {
      const response = handle();
      if (request === backend.pushes()[0]) throw new TypeError('The reply was lost');
      const quoted = (await response.text()).replace(/"version":(-?\d+)/g, '"version":"$1"');
      return new Response(quoted || null, response);
    };
    await pulled({ id: 1, version: 9 }, { id: 2, version: -1 });
    await edit(1, { label: 'mine' });
    await run(2000);
    expect(backend.pushes().map(({ body, status }) => [body.version, status])).toEqual([
      [10, undefined],
      [10, 409],
    ]);
    expect(events.map(({ type }) => type)).not.toContain('conflict');
    expect(await db.getAll('items')).toMatchObject([{ id: 1, label: 'mine', version: '10' }]);
  }),
);

describe('a delete under server-wins', () => {
  const options = { conflict: 'server-wins' } as const;

  it(
    'spares an edit that this device has not seen, on a backend that checks no version',
    scenario(async ({ db, backend, pulled, run, rejected }) => {
      await pulled({ id: 1 });
      await run();
      backend.write('items', { id: 1, title: 'theirs' });
      await db.delete('items', 1);
      await run();
      expect([backend.pushes(), await db.get('items', 1)]).toEqual([[], backend.get(1)]);
      expect(await rejected()).toMatchObject([{ operation: 'delete', cause: { reason: 'conflict' } }]);
    }, options),
  );

  it(
    'names the version that it has seen, after its own edit too',
    scenario(async ({ db, sync, backend, pulled, edit }) => {
      await pulled({ id: 1 });
      await edit(1, { title: 'mine' });
      await db.delete('items', 1);
      await sync.syncNow();
      expect(backend.pushes().map(({ method, query }) => `${method} ${query}`)).toEqual([
        'PUT ',
        'DELETE version=2',
      ]);
    }, options),
  );
});

it(
  'functions that wait for a dialog hold no slot, and each is asked once, about the newest edit',
  scenario(async ({ db, backend, pulled, edit, newTab, sleep }) => {
    const ids = Array.from({ length: 15 }, (_, i) => i + 1);
    await pulled(...ids.map((id) => ({ id })));
    for (const id of ids) backend.write('items', { id, theirs: true });
    for (const step of [1, 2, 3]) for (const id of ids) await edit(id, { step });
    await db.add('items', { id: 16 });
    const asked: unknown[] = [];
    const conflict = ({ storeName, key, local }) =>
      new Promise(() => asked.push([storeName, key, local.step]));
    expect((await (await newTab({ conflict })).sync.syncNow()).pending).toBe(15);
    await sleep(1000);
    expect([backend.get(16).version, asked]).toEqual([1, ids.map((id) => ['items', id, 3])]);
  }),
);

it(
  'deep-merge keeps both ticks of a checklist, through a later pending edit too',
  scenario(
    async ({ sync, backend, pulled, edit }) => {
      const checks = (...done) => ['a', 'b', 'c'].map((id) => ({ id, done: done.includes(id) }));
      await pulled({ id: 1, checks: checks() });
      backend.write('items', { id: 1, checks: checks('a') });
      await edit(1, { checks: checks('b') });
      await edit(1, { checks: checks('b', 'c') });
      await sync.syncNow();
      expect(backend.get(1).checks).toEqual(checks('a', 'b', 'c'));
    },
    { conflict: 'deep-merge' },
  ),
);
