import 'fake-indexeddb/auto';
import { firstValueFrom } from 'rxjs';
import { restBackend } from '../../lib/backend/rest/index.js';
import * as core from '../../lib/index.js';
import { createSyncServer, sqliteStorage } from '../../lib/server/index.js';
import { createMemoryBackend } from '../../lib/testing/index.js';
import { creating, uniqueName } from '../support/database.js';
import { until } from '../support/until.js';
import { loadRelease } from './fixtures/releases.js';

const current = { ...core, restBackend };
const v1 = loadRelease('0.1.0');
const v2 = loadRelease('0.2.0');
const packsIn = (db) => db.count('_local_offsets', IDBKeyRange.bound(['pack'], ['pack', []]));
const untilIdle = (sync) =>
  until(async () => expect(await firstValueFrom(sync.status$)).toMatchObject({ state: 'idle', pending: 0 }));

it.each([
  ['0.1.0', 'this release', v1, current],
  ['this release', '0.1.0', current, v1],
  ['0.2.0', 'this release', v2, current],
  ['this release', '0.2.0', current, v2],
])('what a tab of %s leaves half done, one of %s finishes', async (_first, _second, ...libraries) => {
  const backend = createMemoryBackend();
  const name = uniqueName();
  const [first, second] = await Promise.all(
    libraries.map(async ({ openDB, SyncManager }) => {
      const db = await openDB<any>(name, 1, { upgrade: creating({ items: { keyPath: 'id' } }) });
      const conflict = ({ base, local, remote }) => ({
        ...remote,
        count: remote.count + local.count - base.count,
      });
      return {
        db,
        sync: new SyncManager(db, backend.url, {
          fetch: backend.fetch,
          conflict,
          coalesce: true,
          retry: { min: 10 },
        }),
      };
    }),
  );
  const count = async ({ db }, id) =>
    db.put('items', { ...(await db.get('items', id)), count: (await db.get('items', id)).count + 1 });
  for (const id of [1, 2, 3]) backend.put('items', { id, count: 0 });
  await first.sync.syncNow();

  // It leaves a resolved conflict with an edit behind it, a held copy, a create that was sent, and a rejected change.
  backend.put('items', { id: 1, count: 10 });
  const ends = [
    backend.fail(503, { when: ({ key, value }: any) => key === '1' && value?.count > 10 }),
    backend.fail('lost-reply', { when: { operation: 'add' } }),
    backend.fail(403, { when: { operation: 'put', key: 2 } }),
  ];
  for (const id of [2, 1]) await count(second, id);
  await second.db.add('items', { id: 4, count: 0 });
  await first.sync.syncNow();
  await count(first, 1);
  await first.db.delete('items', 3);
  ends.forEach((end) => end());

  const [rejected] = await firstValueFrom(second.sync.rejected$);
  await second.sync.retryRejected(rejected.id);
  second.sync.start();
  await untilIdle(first.sync);
  const stored = backend.getAll('items').sort((a, b) => a.id - b.id);
  expect(stored.map(({ id, count }) => `${id}=${count}`)).toEqual(['1=12', '2=1', '4=0']);
  expect([await first.db.getAll('items'), await firstValueFrom(first.sync.rejected$)]).toEqual([stored, []]);
  for (const { db } of [first, second]) db.close();
});

describe.each([
  ['0.2.0', 'this release', v2, current],
  ['this release', '0.2.0', current, v2],
])('after a tab of %s, one of %s', (_first, _second, ...libraries) => {
  const numbers = Array.from({ length: 70 }, (_, n) => n);
  const opened: { close(): void }[] = [];
  afterEach(() => opened.splice(0).forEach((db) => db.close()));

  function openTabs(api, backendOf) {
    const name = uniqueName();
    const upgrade = creating({ projects: { keyPath: 'id' }, tasks: { keyPath: 'id' } });
    const options = { fetch: api.fetch, conflict: 'merge', retry: { min: 10, max: 20 } } as const;
    return Promise.all(
      libraries.map(async (library) => {
        const db = await library.openDB<any>(name, 1, { upgrade });
        opened.push(db);
        return { db, sync: new library.SyncManager(db, backendOf(library), options) };
      }),
    );
  }

  /** Adds enough tasks for a pack, and stops syncing when the API has taken only some of that pack. */
  async function pushHalfOfBulk({ db, sync }, api, fields = {}) {
    const release = api.hold(({ value }) => value?.n >= 40);
    const { store, done } = db.transaction('tasks', 'readwrite');
    await Promise.all([...numbers.map((n) => store.add({ id: `task ${n}`, n, ...fields })), done]);
    sync.start();
    await sync.whenPushed('tasks', 'task 39');
    sync.stop();
    release();
    expect(await packsIn(db)).toBe(1);
  }

  it('pushes the rest of a pack, and merges a form with what the first has pulled', async () => {
    const api = createMemoryBackend();
    const [first, second] = await openTabs(api, () => api.url);
    api.put('projects', { id: 1, name: 'old', note: 'old' });
    await first.sync.syncNow();
    const form = await second.db.get('projects', 1);
    api.put('projects', { id: 1, name: 'old', note: 'theirs' });
    await first.sync.syncNow();
    await pushHalfOfBulk(first, api);
    await first.db.put('projects', { ...form, name: 'mine' });

    second.sync.start();
    await untilIdle(second.sync);
    const tasks = api.getAll('tasks').sort((a, b) => a.n - b.n);
    expect(tasks).toMatchObject(numbers.map((n) => ({ n, version: 1 })));
    expect(api.getAll('projects')).toMatchObject([{ name: 'mine', note: 'theirs', version: 3 }]);
    expect(await first.db.getAll('projects')).toEqual(api.getAll('projects'));
    expect([await packsIn(first.db), await firstValueFrom(first.sync.rejected$)]).toEqual([0, []]);
  });

  it('finishes its creates in a REST API, each once and with the right references', async () => {
    const api = createMemoryBackend({ crud: true });
    const references = { tasks: { project: 'projects' } };
    const [first, second] = await openTabs(api, (library) => library.restBackend(api.url, { references }));
    await first.db.add('projects', { id: 'mapped', name: 'mapped' });
    await first.sync.syncNow();

    // Without a poll, the first tab cannot find out which of the two unanswered creates took effect.
    const ends = [
      api.fail('network', { when: { operation: 'fetch' } }),
      api.fail('lost-reply', { when: ({ value }: any) => value?.name === 'applied' }),
      api.fail('network', { when: ({ value }: any) => value?.name === 'not applied' }),
    ];
    for (const name of ['applied', 'not applied']) {
      await second.db.add('projects', { id: name, name });
      await second.db.add('tasks', { id: `of ${name}`, title: name, project: name });
    }
    await pushHalfOfBulk(first, api, { project: 'mapped' });
    expect(api.getAll('projects')).toHaveLength(2);
    ends.forEach((end) => end());

    second.sync.start();
    await untilIdle(second.sync);
    expect(api.getAll('projects').map(({ name }) => name)).toEqual(['mapped', 'applied', 'not applied']);
    expect(
      api
        .getAll('tasks')
        .map(({ n, title, project }) => `${title ?? n} in ${project}`)
        .sort(),
    ).toEqual([...numbers.map((n) => `${n} in 1`), 'applied in 2', 'not applied in 3'].sort());
    expect(await first.db.getAll('projects')).toMatchObject([
      { id: 'applied', remoteId: 2 },
      { id: 'mapped', remoteId: 1 },
      { id: 'not applied', remoteId: 3 },
    ]);
    expect([await first.db.count('tasks'), await firstValueFrom(first.sync.rejected$)]).toEqual([72, []]);
  });
});

it('a client of 0.2.0 pushes, pulls and merges with this server', async () => {
  const server = createSyncServer({ storage: sqliteStorage(':memory:') });
  const documents = server.documents('default');
  const db = await v2.openDB<any>(uniqueName(), 1, { upgrade: creating({ items: { keyPath: 'id' } }) });
  const sync = new v2.SyncManager(db, 'http://localhost', {
    fetch: (url, init) => server.fetch(new Request(url, init)),
    conflict: 'merge',
    batch: true,
    idempotencyKeys: true,
  });
  for (const id of [1, 2]) await db.add('items', { id, title: 'old', note: 'old' });
  await sync.syncNow();

  await documents.update('items', 1, (item) => ({ ...item, note: 'theirs' }));
  await documents.put('items', { id: 3 });
  await db.put('items', { ...(await db.get('items', 1)), title: 'mine' });
  await db.delete('items', 2);
  expect((await sync.syncNow()).pending).toBe(0);
  const stored = (await documents.list('items')).sort((a, b) => a.id - b.id);
  expect(stored).toMatchObject([{ id: 1, title: 'mine', note: 'theirs' }, { id: 3 }]);
  expect(await db.getAll('items')).toEqual(stored);
  db.close();
  await server.close();
});

describe('a bulk write beside 0.1.0', () => {
  const ids = Array.from({ length: 200 }, (_, id) => id);
  const open = ({ openDB }, name, version = 1) =>
    openDB(name, version, { upgrade: version === 1 ? creating({ items: { keyPath: 'id' } }) : undefined });

  async function addAll(db, from = 0) {
    const { store, done } = db.transaction('items', 'readwrite');
    await Promise.all([...ids.map((id) => store.add({ id: from + id })), done]);
  }

  async function pushedBy({ SyncManager }, db) {
    const backend = createMemoryBackend();
    await new SyncManager(db, backend.url, { fetch: backend.fetch }).syncNow();
    db.close();
    return backend.getAll('items').length;
  }

  it.each([
    ['made', v1, current],
    ['opened', current, v1],
  ])('is not packed in a database that the released tab has %s', async (_, maker, opener) => {
    const name = uniqueName();
    const tabs = [await open(maker, name), await open(opener, name)];
    const [oldTab, newTab] = maker === v1 ? tabs : tabs.reverse();
    await addAll(newTab);
    expect(await packsIn(newTab)).toBe(0);
    newTab.close();
    expect(await pushedBy(v1, oldTab)).toBe(200);
  });

  it('is packed after an upgrade, behind what the released tab left', async () => {
    const oldTab = await open(v1, uniqueName());
    await addAll(oldTab);
    oldTab.close();
    const newTab = await open(current, oldTab.name, 2);
    await addAll(newTab, 200);
    expect(await packsIn(newTab)).toBeGreaterThan(0);
    expect(await pushedBy(current, newTab)).toBe(400);
  });

  it('keeps the released tab out once it is packed, until an upgrade has unpacked it', async () => {
    const newTab = await open(current, uniqueName());
    await addAll(newTab);
    newTab.close();
    await expect(open(v1, newTab.name)).rejects.toThrow('has format 2');
    (await open(current, newTab.name, 2)).close();
    expect(await pushedBy(v1, await open(v1, newTab.name, 2))).toBe(200);
  });
});
