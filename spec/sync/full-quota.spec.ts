import { fillQuota } from '../support/full-quota.js';
import { json, scenario } from '../support/sync-rig.js';

let free = () => {};

beforeEach(() => {
  const locks = { request: async (_name, _options, hold) => hold() };
  Object.defineProperty(globalThis, 'navigator', { value: { locks }, configurable: true });
});
afterEach(() => {
  free();
  Reflect.deleteProperty(globalThis, 'navigator');
});

for (const options of [{}, { coalesce: true, idempotencyKeys: true }]) {
  it(
    `pushes creates, chains of edits, overwrites and deletes, with ${JSON.stringify(options)}`,
    scenario(async ({ db, backend, pulled, edit, run, rejected, status }) => {
      await pulled({ id: 1 }, { id: 2 });
      backend.write('items', { id: 1, theirs: true });
      for (const step of [1, 2, 3]) await edit(1, { step });
      await db.delete('items', 2);
      await db.put('items', { id: 3 });
      free = fillQuota();
      await run();
      expect(backend.get(1)).toMatchObject({ step: 3 });
      expect([backend.get(2).version, backend.get(3).version]).toEqual([-1, 1]);
      expect([(await status()).pending, await rejected()]).toEqual([0, []]);

      free();
      await run(30_000);
      expect(await db.getAll('items')).toEqual([backend.get(1), backend.get(3)]);
    }, options),
  );
}

describe('after a bulk write', () => {
  const ids = Array.from({ length: 100 }, (_, id) => id);
  async function addAll(db) {
    const { store, done } = db.transaction('items', 'readwrite');
    await Promise.all([...ids.map((id) => store.add({ id })), done]);
  }

  it(
    'pushes every change once, and the edits that follow them',
    scenario(async ({ db, backend, edit, run, status }) => {
      await addAll(db);
      await edit(50, { edited: true });
      free = fillQuota();
      await run(30_000);
      expect([backend.pushes().length, (await status()).pending]).toEqual([101, 0]);
      expect(backend.get(50)).toMatchObject({ edited: true, version: 2 });
    }),
  );

  it(
    'holds back an edit while a crash would bring back the create before it',
    scenario(async ({ db, sync, backend, edit, run, newTab, sleep }) => {
      await addAll(db);
      await edit(50, { edited: true });
      // It keeps the pack of both from being deleted.
      backend.intercept = ({ body }) => (body?.id === 51 ? json(503) : undefined);
      free = fillQuota();
      await run(5000);
      sync.stop();
      free();
      backend.intercept = () => undefined;
      (await newTab()).sync.start();
      await sleep(5000);
      const sent = backend.pushes().filter(({ body }) => body.id === 50);
      expect(sent.map(({ method }) => method)).toEqual(['POST', 'POST', 'PUT']);
      expect(backend.get(50).edited).toBe(true);
    }),
  );
});

it(
  'keeps a change that cannot be listed as rejected',
  scenario(async ({ db, run, rejected, status }) => {
    await db.add('items', { id: 1, unsendable: NaN });
    free = fillQuota();
    await run();
    expect(await status()).toMatchObject({
      pending: 1,
      lastError: { message: expect.stringContaining('Quota') },
    });
    free();
    await run(30_000);
    expect(await rejected()).toHaveLength(1);
  }),
);

describe('a merge that the device has no space for', () => {
  /** Two edits go out as one, so the row gets the very version that the merge has on the backend. */
  async function mergeWithQuotaFull({ backend, pulled, edit, run }, onceMerged = async () => {}) {
    await pulled({ id: 1 });
    for (const step of [1, 2]) await edit(1, { step });
    backend.intercept = async ({ method }) => {
      if (method !== 'PUT') return;
      if (!backend.get(1).theirs) return void backend.write('items', { id: 1, theirs: true });
      backend.intercept = () => undefined;
      await onceMerged();
      free = fillQuota();
    };
    await run();
    expect(backend.get(1)).toMatchObject({ theirs: true, step: 2, version: 3 });
  }
  const options = { conflict: 'merge', coalesce: true } as const;

  it(
    'is not made, so that a form which is open cannot undo it',
    scenario(async ({ db, backend, pulled, edit, run }) => {
      await pulled({ id: 1 });
      await edit(1, { step: 1 });
      const form = await db.get('items', 1);
      backend.write('items', { id: 1, theirs: true });
      free = fillQuota();
      await run();
      free();
      await run(60_000);
      await db.put('items', { ...form, step: 2 });
      await run();
      expect(backend.get(1)).toMatchObject({ theirs: true, step: 2 });
    }, options),
  );

  it(
    'is not undone by the next edit of the row',
    scenario(async (rig) => {
      await mergeWithQuotaFull(rig);
      rig.sync.stop();
      free();
      await rig.edit(1, { step: 3 });
      rig.backend.latency = ({ method }) => (method === 'GET' ? 5000 : 10);
      await rig.run(30_000);
      expect(rig.backend.get(1)).toMatchObject({ theirs: true, step: 3 });
    }, options),
  );

  it(
    'is not undone after a crash by the edit that was queued behind it',
    scenario(async (rig) => {
      await mergeWithQuotaFull(rig, async () => {
        await rig.edit(1, { step: 3 });
        rig.backend.intercept = ({ body }) => (body?.step === 3 ? json(503) : undefined);
      });
      rig.sync.stop();
      free();
      rig.backend.intercept = () => undefined;
      await rig.run(30_000);
      expect(rig.backend.get(1)).toMatchObject({ theirs: true, step: 3 });
    }, options),
  );
});
