import { createAttachments } from '../../lib/attachments/index.js';
import { SyncManager } from '../../lib/index.js';
import { openTestDB } from '../support/database.js';
import { json } from '../support/sync-rig.js';
import { fileScenario, record } from './support.js';

it(
  'pushes a change after its files, while other documents take the only slot',
  fileScenario(
    async ({ db, attach, run, sleep, routes, backend, status }) => {
      routes.latency = 5000;
      const photo = await attach(1);
      await db.put('items', { id: 1, version: 1, note: 'without the photo' });
      await db.add('items', { id: 2 });
      await run();
      expect(backend.lines()).toEqual(['POST /items 201']);
      expect([backend.get(1), await status()]).toMatchObject([undefined, { pending: 2 }]);

      await sleep(5000);
      expect(backend.pushes().map(({ body }) => body)).toMatchObject([
        { id: 2 },
        { id: 1, photo },
        { version: 2 },
      ]);
      expect(routes.stored).toEqual(new Map([[photo.$attachment, 'file 1']]));
      expect(routes.log[0].headers.get('Authorization')).toBe('ann');
    },
    { sync: { concurrency: 1, fetchOptions: async () => ({ headers: { Authorization: 'ann' } }) } },
  ),
);

it(
  'uploads two files at a time, and one that documents share once',
  fileScenario(async ({ db, add, run, routes, backend }) => {
    const photos = await Promise.all(['a', 'b', 'c', 'd', 'e'].map(add));
    await db.add('items', { id: 1, deep: { photos } });
    await db.add('items', { id: 2, photo: photos[4] });
    await run();
    await db.add('items', { id: 3, photo: photos[0] });
    await run();
    expect(routes.log.map(({ at }) => at)).toEqual([0, 0, 100, 100, 200]);
    expect(backend.pushes()).toHaveLength(3);
  }),
);

it(
  'syncNow() waits for uploads, while the status is syncing and progress$ lists them',
  fileScenario(async ({ attach, sync, files, routes, sleep }) => {
    routes.latency = 20_000;
    const { $attachment: id } = await attach(1);
    const [progress, statuses] = [record(files.progress$), record<any>(sync.status$)];
    const synced = sync.syncNow();
    await sleep(10_000);
    expect(statuses.seen.at(-1)).toMatchObject({ state: 'syncing', pending: 1 });
    expect(await synced).toMatchObject({ state: 'idle', pending: 0 });
    const transfer = { id, direction: 'upload', total: 6 };
    expect(progress.seen).toEqual([[], [{ ...transfer, loaded: 0 }], [{ ...transfer, loaded: 6 }], []]);
  }),
);

it.each([
  ['no reply', () => Promise.reject(new TypeError('Failed to fetch')), 'offline'],
  ['silence', () => new Promise(() => {}), 'offline'],
  ['a 503', () => json(503), 'error'],
  ['a 401', () => json(401), 'unauthorized'],
  ['a web page', () => new Response('<!doctype html><form>'), 'error'],
])('shows %s in the status, and tries the upload again', (_, intercept, state) =>
  fileScenario(async ({ attach, sync, routes, backend, run }) => {
    routes.intercept = intercept;
    await attach(1);
    await run(50);
    expect(await sync.syncNow()).toMatchObject({ state, pending: 1 });
    expect(backend.pushes()).toEqual([]);
    routes.intercept = () => undefined;
    await run(2000);
    expect([backend.lines(), routes.stored.size]).toEqual([['POST /items 201'], 1]);
  })(),
);

it(
  'waits as long as the backend asks',
  fileScenario(async ({ attach, routes, run }) => {
    routes.intercept = () => json(429, {}, { 'Retry-After': '7' });
    await attach(1);
    await run(8000);
    expect(routes.log.map(({ at }) => at)).toEqual([0, 7100]);
  }),
);

it(
  'makes few requests for many files while the backend fails',
  fileScenario(async ({ attach, routes, sync, backend }) => {
    routes.intercept = () => json(503, {}, { 'Retry-After': '60' });
    for (let id = 0; id < 40; id++) await attach(id);
    expect(await sync.syncNow()).toMatchObject({ state: 'error', pending: 40 });
    expect(routes.log.length).toBeLessThanOrEqual(4);
    routes.intercept = () => undefined;
    await sync.syncNow();
    expect(backend.pushes()).toHaveLength(40);
  }),
);

it(
  'files that always fail hold up no other',
  fileScenario(async ({ attach, routes, run, backend }) => {
    const bad: string[] = [];
    for (let id = 0; id < 4; id++) bad.push((await attach(id)).$attachment);
    for (let id = 4; id < 10; id++) await attach(id);
    routes.intercept = ({ id }) => bad.includes(id) && json(500);
    await run(20_000);
    expect(backend.pushes()).toHaveLength(6);
  }),
);

it(
  'rejects the change of a refused file, and sends both on a retry',
  fileScenario(async ({ db, attach, routes, run, rejected, sync, backend }) => {
    routes.intercept = () => json(413, { message: 'Too large' });
    const photo = await attach(1);
    await run();
    const [change] = await rejected();
    expect(change).toMatchObject({ value: { photo }, cause: { reason: 'refused', status: 413 } });
    expect([backend.pushes(), await db.getAll('items')]).toEqual([[], []]);

    routes.intercept = () => undefined;
    await sync.retryRejected(change.id);
    await run();
    expect([backend.get(1).photo, routes.stored.size]).toEqual([photo, 1]);
  }),
);

it(
  'believes a 404 only when it comes again after a poll',
  fileScenario(async ({ attach, routes, run, rejected, backend }) => {
    routes.intercept = backend.intercept = () => json(404);
    await attach(1);
    await run(60_000);
    expect([await rejected(), routes.log.length]).toEqual([[], 1]);
    backend.intercept = () => undefined;
    await run(60_000);
    expect(await rejected()).toMatchObject([{ cause: { status: 404 } }]);
  }),
);

it(
  'pushes a change although a full quota keeps its upload from being noted',
  fileScenario(async ({ attach, run, routes, backend }) => {
    await attach(1);
    const { put } = IDBObjectStore.prototype;
    const full = jest.spyOn(IDBObjectStore.prototype, 'put').mockImplementation(function (
      this: any,
      value,
      key,
    ) {
      if (key?.[0] === 'file') throw new DOMException('Full', 'QuotaExceededError');
      return put.call(this, value, key);
    });
    await run().finally(() => full.mockRestore());
    expect([backend.lines(), routes.log.length]).toEqual([['POST /items 201'], 1]);
  }),
);

it(
  'rejects a Blob in a document, and names attachments',
  fileScenario(async ({ db, run, rejected }) => {
    await db.add('items', { id: 1, photo: new Blob(['roof']) });
    await run();
    expect((await rejected())[0].cause.message).toMatch(/Blob in "photo".*'synclane\/attachments'/);
  }),
);

it(
  'pushes nothing with the attachments of another database',
  fileScenario(async ({ db, newTab, backend }) => {
    const { sync } = await newTab({ attachments: createAttachments(await openTestDB()) });
    await db.add('items', { id: 1 });
    expect((await sync.syncNow()).lastError!.message).toMatch('The attachments belong to database');
    expect(backend.pushes()).toEqual([]);
  }),
);

it('says what is wrong with its input', async () => {
  const db = await openTestDB();
  const files: any = createAttachments(db);
  const backend = { pull: jest.fn(), push: jest.fn() };
  expect(() => new SyncManager(db, backend, { attachments: files })).toThrow('give createAttachments upload');
  expect(() => new SyncManager(db, '', { attachments: createAttachments as any })).toThrow(
    'createAttachments(db)',
  );
  expect(() => createAttachments(db, { cacheBytes: NaN })).toThrow('cacheBytes must be a number');
  expect(() => createAttachments(db, { upload: '/files' as any })).toThrow('upload must be a function');
  await expect(files.add(undefined)).rejects.toThrow('Expected a Blob or a File, not Undefined');
  await expect(files.get('id')).rejects.toThrow('Expected a reference');
  await expect(files.get({ $attachment: 'id' })).rejects.toThrow('give these attachments to a SyncManager');
});
