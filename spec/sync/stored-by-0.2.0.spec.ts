// Opens the databases that release 0.2.0 left half synced. fixtures/write-0.2.0.mjs tells how each record came about.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { firstValueFrom } from 'rxjs';
import { createAttachments } from '../../lib/attachments/index.js';
import { restBackend } from '../../lib/backend/rest/index.js';
import { deleteDB, SyncManager } from '../../lib/index.js';
import { createSyncServer, sqliteStorage } from '../../lib/server/index.js';
import { createMemoryBackend } from '../../lib/testing/index.js';
import { closeTestDBs, openTestDB, uniqueName } from '../support/database.js';
import { until } from '../support/until.js';
import { restoreDatabase } from './fixtures/database-dump.js';

const fixture = (file: string) => readFileSync(join(__dirname, 'fixtures', file));
const { plain, rest, writtenAt } = JSON.parse(fixture('stored-by-0.2.0.json').toString());

const READINGS = Array.from({ length: 90 }, (_, n) => n);
const retry = { min: 5, max: 10 };

// Histories, files and receipts expire, so the clock goes on from a minute after the dump.
beforeEach(() => {
  const { now } = Date;
  const shift = writtenAt + 60_000 - now();
  jest.spyOn(Date, 'now').mockImplementation(() => now() + shift);
});
afterEach(() => jest.restoreAllMocks());

let name: string;
beforeEach(() => void (name = uniqueName()));
afterEach(() => {
  closeTestDBs();
  return deleteDB(name);
});

/** A version above the dump's is an upgrade that adds a store. */
async function openDump({ database }, version: number) {
  await restoreDatabase(name, database);
  return openTestDB({ drafts: { keyPath: 'id' } }, { name, version, localStores: ['drafts'] });
}

async function syncAll(sync: SyncManager) {
  sync.start();
  await until(async () => expect(await sync.syncNow()).toMatchObject({ state: 'idle', pending: 0 }));
}

const rejectedOf = async (sync: SyncManager) =>
  (await firstValueFrom(sync.rejected$)).map(({ key, cause }) => `${key}: ${cause.reason}`).sort();

async function retryRejected(sync: SyncManager, keys: string[]) {
  const listed = await firstValueFrom(sync.rejected$);
  for (const key of keys)
    expect(await sync.retryRejected(listed.find((change) => change.key === key)!.id)).toBe(true);
  await syncAll(sync);
}

/** An upgrade unpacks all packs, and so leaves the format undecided. */
const expectFormat = async (db) =>
  expect(await db.get('_local_offsets', ['format'])).toBe(db.version === 1 ? 2 : undefined);

describe('the dumps', () => {
  const changesIn = ({ database }) => database.stores._local_changes.records.map(([, change]) => change);
  const recordsIn = ({ database }, kind: string) =>
    database.stores._local_offsets.records.filter(([key]) => key[0] === kind).map(([, value]) => value);

  it.each([
    ['plain', plain],
    ['REST', rest],
  ])('hold format 2, a partly pushed pack and a whole one in the %s database', (_, dump) => {
    expect(recordsIn(dump, 'format')).toEqual([2]);
    expect(recordsIn(dump, 'pack').map(({ slots }) => slots.includes(null))).toEqual([true, false]);
  });

  it('hold conflicts, held copies, histories, files, rejected changes and a resync', () => {
    const changesWith = (field) =>
      changesIn(plain).flatMap((change) => (field in change ? [change.key] : []));
    expect(['rival', 'resolved'].map(changesWith)).toEqual([['in-conflict'], ['resolved']]);
    expect(changesWith('remote')).toContain('overtaken');
    expect(recordsIn(plain, 'held').map(({ id }) => id)).toEqual([
      'in-conflict',
      'resolved',
      'overtaken',
      'ann',
    ]);
    expect(new Set(recordsIn(plain, 'history').map(([{ is }]) => is))).toEqual(
      new Set(['edit', 'delete', 'forgotten']),
    );
    expect(
      recordsIn(plain, 'file')
        .map(({ state }) => state.is)
        .sort(),
    ).toEqual(['local', 'uploaded']);
    expect(recordsIn(plain, 'rejected').map(({ cause }) => cause.reason)).toEqual([
      'lost',
      'refused',
      'conflict',
    ]);
    expect(recordsIn(plain, 'resync')).toMatchObject([{ pages: 1 }]);
    expect(recordsIn(plain, 'listed')).toEqual([['listed']]);
    for (const kind of ['checkpoint', 'seen', 'view', 'pulled'])
      expect(recordsIn(plain, kind)).not.toEqual([]);
  });

  it('hold each kind of entry in the map of ids, and creates without an answer', () => {
    expect(new Set(recordsIn(rest, 'id-of').map(({ is }) => is))).toEqual(
      new Set(['mapped', 'deleted', 'never-created']),
    );
    expect(recordsIn(rest, 'create').slice(0, 2)).toMatchObject([{ key: 'applied' }, { key: 'not-applied' }]);
    expect(rest.documents.projects.map(({ name }) => name)).toEqual(['pulled', 'mapped', 'applied']);
    expect(changesIn(rest)).toContainEqual(expect.objectContaining({ storeName: 'tasks', key: 1 }));
    expect(rest.documents.tasks[0].name).toBe('reply-lost');
  });
});

describe('the database of the plain protocol', () => {
  let folder: string;
  let server: ReturnType<typeof createSyncServer>;

  beforeEach(() => {
    folder = mkdtempSync(join(tmpdir(), 'stored-by-'));
    writeFileSync(join(folder, 'server.db'), gunzipSync(fixture('stored-by-0.2.0.server.db.gz')));
    server = createSyncServer({ storage: sqliteStorage(join(folder, 'server.db')) });
  });
  afterEach(async () => {
    closeTestDBs();
    await server.close();
    rmSync(folder, { recursive: true });
  });

  const onServer = async (store: string) =>
    (await server.documents('default').list(store)).sort((a, b) => indexedDB.cmp(a.id, b.id));

  it.each([
    ['as it is', 1, true],
    ['after an upgrade that gives up idempotency keys', 2, false],
  ])('syncs each change once, %s', async (_, version, idempotencyKeys) => {
    const db = await openDump(plain, version);
    const requests: string[] = [];
    const files = createAttachments(db);
    const sync = new SyncManager(db, 'http://localhost', {
      fetch(url, init) {
        requests.push(`${init.method} ${url.replace('http://localhost', '')}`);
        return server.fetch(new Request(url, init));
      },
      attachments: files,
      idempotencyKeys,
      retry,
      conflict: 'merge',
      stores: {
        notes: { dates: ['due'] },
        prices: { conflict: 'server-wins' },
        // A change that counted twice would show in the sum.
        counters: {
          conflict: ({ base, local, remote }) => ({
            ...remote,
            count: remote.count + local.count - base.count,
          }),
        },
      },
    });
    expect((await firstValueFrom(sync.status$)).pending).toBe(49);
    expect(await rejectedOf(sync)).toEqual(['lost: lost', 'refused: refused', 'tea: conflict']);

    await syncAll(sync);
    expect(await onServer('readings')).toMatchObject(READINGS.map((id) => ({ id, version: 1 })));
    expect(requests.filter((line) => line === 'POST /readings')).toHaveLength(40);
    expect(await onServer('counters')).toMatchObject([
      { id: 'in-conflict', count: 11, version: 3 },
      { id: 'reply-lost', count: 1, version: 2 },
      { id: 'resolved', count: 11, version: 3 },
    ]);
    const notes = await onServer('notes');
    expect(notes).toMatchObject([
      { id: 'file-local', due: '2030-01-02T03:04:05.000Z', version: 1 },
      { id: 'file-uploaded', version: 1 },
      { id: 'form', title: 'mine', text: 'theirs', version: 3 },
      { id: 'lost', title: 'old', version: 1 },
      { id: 'overtaken', title: 'mine', text: 'theirs', version: 3 },
      { id: 'refused', title: 'old', version: 1 },
    ]);

    // Only the file that the server lacked is uploaded, and none is downloaded.
    const paths = notes.slice(0, 2).map(({ photo }) => `/_attachments/${photo.$attachment}`);
    const served = paths.map(async (path) =>
      (await server.fetch(new Request(`http://localhost${path}`))).text(),
    );
    expect(await Promise.all(served)).toEqual(['second photo', 'first photo']);
    expect(await (await files.get(notes[1].photo)).text()).toBe('first photo');
    expect(requests.filter((line) => line.includes('_attachments'))).toEqual([`PUT ${paths[0]}`]);

    // Polls go on from their cursors, so only the held copy can have changed Ann, and the resync keeps its first page.
    expect(requests.filter((line) => /^GET \/(notes|users|articles)\?(?!.*after=)/.test(line))).toEqual([]);
    expect(await db.getAll('users')).toMatchObject([
      { id: 'ann', email: 'bob' },
      { id: 'bob', email: 'ann' },
    ]);
    expect(await db.getAllKeys('articles')).toEqual(['listed', 'not-yet-listed']);

    await retryRejected(sync, ['lost', 'refused', 'tea']);
    expect(await rejectedOf(sync)).toEqual(['form-of-deleted: deleted']);
    expect(await onServer('prices')).toMatchObject([{ amount: 3, version: 3 }]);
    expect((await onServer('notes')).filter(({ version }) => version === 2)).toMatchObject([
      { id: 'lost', title: 'mine' },
      { id: 'refused', title: 'mine' },
    ]);
    for (const store of ['notes', 'prices', 'counters', 'users', 'articles', 'readings'])
      expect(JSON.parse(JSON.stringify(await db.getAll(store)))).toEqual(await onServer(store));
    expect((await db.get('notes', 'file-local')).due.getTime()).toBe(Date.parse(notes[0].due));
    await expectFormat(db);
  });
});

describe('the database of a REST API', () => {
  it.each([
    ['as it is', 1],
    ['after an upgrade', 2],
  ])('syncs each change once, %s', async (_, version) => {
    const api = createMemoryBackend({ crud: true });
    for (const [store, documents] of Object.entries<object[]>(rest.documents))
      for (const document of documents) api.put(store, document);
    const db = await openDump(rest, version);
    const references = { tasks: { project: 'projects' }, readings: { project: 'projects' } };
    const options = { fetch: api.fetch, conflict: 'merge', retry } as const;
    const sync = new SyncManager(db, restBackend(api.url, { references }), options);
    const tasksInApi = () =>
      api
        .getAll('tasks')
        .map(({ name, project }) => `${name} > ${api.get('projects', project).name}`)
        .sort();
    expect((await firstValueFrom(sync.status$)).pending).toBe(50);
    expect(await rejectedOf(sync)).toEqual(['never-created: refused']);

    await syncAll(sync);
    expect(api.getAll('projects')).toEqual([
      { id: 1, name: 'pulled' },
      { id: 3, name: 'mapped', isEdited: true },
      { id: 4, name: 'applied' },
      { id: 5, name: 'not-applied' },
    ]);
    expect(await db.getAll('projects')).toMatchObject([
      { id: 1, remoteId: 1 },
      { id: 'applied', remoteId: 4 },
      { id: 'mapped', remoteId: 3 },
      { id: 'not-applied', remoteId: 5 },
    ]);
    expect(tasksInApi()).toEqual([
      'of applied > applied',
      'of mapped > mapped',
      'of not-applied > not-applied',
      'reply-lost > pulled',
      'saved form > pulled',
    ]);
    expect(api.get('tasks', 2).text).toBe('theirs');
    const readings = api.getAll('readings').sort((a, b) => a.n - b.n);
    expect(readings).toEqual(READINGS.map((n) => ({ id: expect.any(Number), n, project: 3 })));
    expect((await db.getAll('readings')).sort((a, b) => a.n - b.n)).toMatchObject(
      readings.map(({ id, n }) => ({ id: `reading ${n}`, remoteId: id, project: 'mapped' })),
    );
    expect(await rejectedOf(sync)).toEqual([
      'never-created: refused',
      'of deleted: refused',
      'of never-created: refused',
    ]);

    await retryRejected(sync, ['never-created', 'of never-created']);
    expect(tasksInApi()).toContain('of never-created > never-created');
    expect([api.getAll('projects').length, api.getAll('tasks').length, await db.count('tasks')]).toEqual([
      5, 6, 6,
    ]);
    expect(await rejectedOf(sync)).toEqual(['of deleted: refused']);
    await expectFormat(db);
  });
});
