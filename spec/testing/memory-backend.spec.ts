import { firstValueFrom, VirtualTimeScheduler } from 'rxjs';
import { SyncManager, type SyncOptions } from '../../lib/index.js';
import { createMemoryBackend } from '../../lib/testing/index.js';
import { openTestDB } from '../support/database.js';
import { clientOf, describeProtocol, refusal } from '../support/protocol-suite.js';
import { until } from '../support/until.js';

describeProtocol('the memory backend', () => createMemoryBackend());

async function start(options: SyncOptions = {}) {
  const backend = createMemoryBackend({ url: '/api' });
  const db = await openTestDB();
  const sync = new SyncManager(db, backend.url, {
    fetch: backend.fetch,
    retry: { min: 1, max: 5 },
    ...options,
  });
  sync.start();
  await sync.syncNow();
  const writes = () => backend.calls.filter(({ operation }) => !['fetch', 'live'].includes(operation));
  const state = async () => (await firstValueFrom(sync.status$)).state;
  return { backend, db, sync, writes, state };
}

describe.each([
  ['the plain protocol', {}],
  ['every extension', { batch: true, live: true, idempotencyKeys: true }],
])('the memory backend under a SyncManager with %s', (_, options) => {
  it("takes the client's writes, and gives it those of others", async () => {
    const { backend, db, sync } = await start(options);
    await db.add('items', { id: 1, label: 'mine' });
    await sync.whenPushed('items', 1);
    expect(backend.get('items', 1)).toMatchObject({ label: 'mine', version: 1 });
    backend.put('items', { id: 2, label: 'theirs' });
    backend.delete('items', 1);
    await sync.syncNow();
    await until(async () => expect(await db.getAll('items')).toEqual(backend.getAll('items')));
    expect(backend.getAll('items')).toMatchObject([{ id: 2, label: 'theirs' }]);
  });

  it('gets nothing while offline, and everything afterwards', async () => {
    const { backend, db, sync, state } = await start(options);
    backend.setOffline(true);
    await db.add('items', { id: 1 });
    await until(async () => expect(await state()).toBe('offline'));
    expect(backend.getAll('items')).toEqual([]);
    backend.setOffline(false);
    await sync.whenPushed('items', 1);
    expect(backend.getAll('items')).toHaveLength(1);
  });

  it.each([503, 'network', 'lost-reply'] as const)('fails with %s as often as asked', async (failure) => {
    const { backend, db, sync, writes } = await start(options);
    backend.fail(failure, { when: { operation: 'write' }, times: 2 });
    await db.add('items', { id: 1 });
    await sync.whenPushed('items', 1);
    expect(writes()).toHaveLength(3);
    expect(backend.get('items', 1).version).toBe(1);
  });

  it('refuses only the matching document', async () => {
    const { backend, db, sync } = await start(options);
    backend.fail(403, { when: { store: 'items', key: 1 }, body: { message: 'Not yours' } });
    await Promise.all([db.add('items', { id: 1 }), db.add('items', { id: 2 })]);
    await until(async () =>
      expect(await firstValueFrom(sync.rejected$)).toMatchObject([
        { key: 1, cause: { status: 403, body: { message: 'Not yours' } } },
      ]),
    );
    await sync.whenPushed('items', 2);
    expect(backend.getAll('items')).toMatchObject([{ id: 2 }]);
  });

  it('lets another client get in just before a write', async () => {
    const { backend, db, sync } = await start({ ...options, conflict: 'merge' });
    await db.add('items', { id: 1, a: 0, b: 0 });
    await sync.whenPushed('items', 1);
    backend.conflict('items', 1, { b: 1 });
    await db.put('items', { ...(await db.get('items', 1)), a: 1 });
    await sync.whenPushed('items', 1);
    expect(backend.get('items', 1)).toMatchObject({ a: 1, b: 1, version: 3 });

    backend.conflict('items', 1, null);
    await db.put('items', { ...(await db.get('items', 1)), a: 2 });
    await until(async () => expect(await firstValueFrom(sync.rejected$)).toMatchObject([{ key: 1 }]));
    expect(backend.get('items', 1)).toBeUndefined();
  });

  it('holds a write until it is released', async () => {
    const { backend, db, sync, writes } = await start(options);
    const release = backend.hold({ operation: 'add' });
    await db.add('items', { id: 1 });
    await until(() => expect(writes()).toMatchObject([{ operation: 'add', store: 'items', key: '1' }]));
    expect([await sync.hasLocalChanges('items', 1), backend.get('items', 1)]).toEqual([true, undefined]);
    release();
    await sync.whenPushed('items', 1);
    expect(backend.get('items', 1)).toMatchObject({ id: 1 });
  });
});

describe('the memory backend', () => {
  it('feeds a live client without a poll', async () => {
    const { backend, db } = await start({ live: true });
    await until(() => expect(backend.calls.map(({ operation }) => operation)).toContain('live'));
    backend.fail('network', { when: { operation: 'fetch' } });
    const stored = backend.put('items', { id: 1 });
    await until(async () => expect(await db.get('items', 1)).toEqual(stored));
  });

  it("delays on its scheduler's clock", async () => {
    const scheduler = new VirtualTimeScheduler();
    const backend = createMemoryBackend({ scheduler });
    backend.delay(5000);
    const reply = clientOf(backend.fetch).post('/items', { id: 1 });
    await until(() => expect(scheduler.actions).toHaveLength(1));
    expect(backend.getAll('items')).toEqual([]);
    scheduler.flush();
    expect((await reply).body.updatedAt).toBe('1970-01-01T00:00:05.000Z');
  });

  it('breaks a waiting request on an abort and on going offline, without carrying it out', async () => {
    const backend = createMemoryBackend();
    const release = backend.hold();
    const controller = new AbortController();
    const post = (signal?: AbortSignal) =>
      backend.fetch('/items', { method: 'POST', body: '{"id":1}', signal });
    const [aborted, cut] = [post(controller.signal), post()];
    await until(() => expect(backend.calls).toHaveLength(2));
    controller.abort('enough');
    await expect(aborted).rejects.toBe('enough');
    backend.setOffline(true);
    await expect(cut).rejects.toThrow('Failed to fetch');
    release();
    expect(backend.getAll('items')).toEqual([]);
  });

  it('sends Retry-After, until the failure is ended', async () => {
    const backend = createMemoryBackend();
    const end = backend.fail(429, { retryAfter: 7 });
    expect((await backend.fetch('/items')).headers.get('Retry-After')).toBe('7');
    end();
    expect((await backend.fetch('/items')).status).toBe(200);
  });

  it('finds keys by keyPaths, and hands out copies', () => {
    const backend = createMemoryBackend({ keyPaths: { users: 'name', settings: null } });
    backend.put('users', { name: 'a', tags: [] }).tags.push('changed');
    backend.put('settings', { dark: true }, 'theme');
    expect(backend.get('users', 'a').tags).toEqual([]);
    expect(backend.get('settings', 'theme').dark).toBe(true);
  });

  it('names the cause of a mistake in the test', async () => {
    const backend = createMemoryBackend({ url: '/api' });
    expect(() => backend.put('users', { name: 'a' })).toThrow('set keyPaths');
    expect(() => backend.delete('users', 'a')).toThrow('no document "a"');
    expect(() => backend.fail(200)).toThrow('from 400 to 599');
    expect(() => backend.fail(500, { times: 0 })).toThrow('times must be at least 1');
    expect(await clientOf(backend.fetch).get('/items')).toMatchObject(refusal(404, 'no_route', /option url/));
  });
});
