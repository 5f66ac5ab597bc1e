import { abortWith } from '../../lib/db/abort.js';
import { scenario } from '../support/sync-rig.js';

/** As in Chromium: with the quota full, a transaction can delete but not write. Gives a function that frees space. */
function fillQuota() {
  const spies = (['add', 'put'] as const).map((method) => {
    const write = IDBObjectStore.prototype[method];
    return jest.spyOn(IDBObjectStore.prototype, method).mockImplementation(function (
      this: IDBObjectStore,
      ...args
    ) {
      const request = write.apply(this, args);
      request.addEventListener('success', () =>
        abortWith(this.transaction, new DOMException('', 'QuotaExceededError')),
      );
      return request;
    });
  });
  return () => spies.forEach((spy) => spy.mockRestore());
}

beforeEach(() => {
  const locks = { request: async (_name, _options, hold) => hold() };
  Object.defineProperty(globalThis, 'navigator', { value: { locks }, configurable: true });
});
afterEach(() => {
  jest.restoreAllMocks();
  Reflect.deleteProperty(globalThis, 'navigator');
});

for (const options of [{}, { coalesce: true, idempotencyKeys: true }]) {
  it(
    `pushes creates, chains of edits, merges and deletes, with ${JSON.stringify(options)}`,
    scenario(
      async ({ db, backend, pulled, edit, run, rejected, status }) => {
        await pulled({ id: 1 }, { id: 2 });
        backend.write('items', { id: 1, theirs: true });
        for (const step of [1, 2, 3]) await edit(1, { step });
        await db.delete('items', 2);
        await db.put('items', { id: 3 });
        const free = fillQuota();
        await run();
        expect(backend.get(1)).toMatchObject({ theirs: true, step: 3 });
        expect([backend.get(2).version, backend.get(3).version]).toEqual([-1, 1]);
        expect([(await status()).pending, await rejected()]).toEqual([0, []]);

        free();
        await run(30_000);
        expect(await db.getAll('items')).toEqual([backend.get(1), backend.get(3)]);
      },
      { conflict: 'merge', ...options },
    ),
  );
}

it(
  'keeps a change that cannot be listed as rejected',
  scenario(async ({ db, run, rejected, status }) => {
    await db.add('items', { id: 1, unsendable: NaN });
    const free = fillQuota();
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
