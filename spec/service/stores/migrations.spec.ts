import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { firstValueFrom } from 'rxjs';
import { restBackend } from '../../../lib/backend/rest/index.js';
import { store } from '../../../lib/index.js';
import { createMemoryBackend } from '../../../lib/testing/index.js';
import { uniqueName } from '../../support/database.js';
import { until } from '../../support/until.js';
import { dumpDatabase, restoreDatabase } from '../../sync/fixtures/database-dump.js';
import { serviceOf } from '../support.js';

let name: string;
let backend: ReturnType<typeof createMemoryBackend>;
beforeEach(() => {
  name = uniqueName();
  backend = createMemoryBackend();
  // A failed open is reported there too.
  jest.spyOn(console, 'error').mockImplementation(() => {});
});
afterEach(() => jest.restoreAllMocks());

const open = (version: number, stores, migrations?) =>
  serviceOf({
    name,
    version,
    stores,
    migrations,
    sync: {
      url: backend.url,
      fetch: backend.fetch,
      autoStart: false,
      conflict: 'merge',
      retry: { min: 1, max: 5 },
    },
  });
const rename = (from: string, to: string) => (document) =>
  Object.fromEntries(Object.entries(document).map(([field, value]) => [field === from ? to : field, value]));
const indexesOf = (db, storeName: string) => db.run((db) => [...db.transaction(storeName).store.indexNames]);

async function holding(rows: object[], stores: any = { notes: store() }) {
  const db = open(1, stores);
  for (const row of rows) await db.add('notes', row);
  await db.close();
}

it.each([
  ['"more" is new', { notes: store({ indexes: ['a'] }), more: store() }],
  ['"notes" has changed its index "b"', { notes: store({ indexes: ['a', 'b'] }) }],
  ['"notes" has changed its index "a"', { notes: store() }],
  ['"notes" has changed its index "a"', { notes: store({ indexes: [{ path: 'a', unique: true }] }) }],
  ['"notes" has another key', { notes: store({ key: 'a', indexes: ['a'] }) }],
])('says that %s at the same version', async (difference, stores) => {
  await holding([], { notes: store({ indexes: ['a'] }) });
  await expect(open(1, stores).getAll('notes')).rejects.toThrow(
    new RegExp(`${difference}.*raise the version`),
  );
});

it('makes indexes match, and a unique one after the migration that it needs', async () => {
  await holding(
    [
      { id: 1, b: 0 },
      { id: 2, b: 0 },
    ],
    { notes: store({ indexes: ['a', 'b'] }) },
  );
  const indexes = [{ path: 'b', unique: true }, ['a', 'b']];
  const db = open(2, { notes: store({ indexes }) }, { 2: { notes: (note) => ({ ...note, b: note.id }) } });
  expect(await indexesOf(db, 'notes')).toEqual(['a,b', 'b']);
  await expect(db.add('notes', { id: 3, b: 2 })).rejects.toMatchObject({ name: 'ConstraintError' });
});

it('runs only the migrations above the old version, in order, on more rows than it reads at once', async () => {
  const first = open(2, { notes: store({ local: true }) });
  await first.run((db) => {
    const tx = db.transaction('notes', 'readwrite');
    for (let id = 0; id < 1001; id++) tx.store.add({ id, steps: '' });
    return tx.done;
  });
  const step = (n: number) => ({ notes: (note) => ({ ...note, steps: `${note.steps} ${n}` }) });
  const db = open(10, { notes: store({ local: true }) }, { 2: step(2), 10: step(10), 3: step(3) });
  expect((await db.getAll('notes')).map(({ steps }) => steps)).toEqual(Array(1001).fill(' 3 10'));
});

it.each<[string, any, any?]>([
  ['migrations.2.notes failed on "2": ', (note) => ({ ...note, text: note.text.trim() })],
  ['must return the document', () => {}],
  ['cannot be async', async (note) => note],
  ['cannot change the key', (note) => ({ ...note, id: 9 })],
  ['set migrations.2.notes to null', (note) => note, { key: 'text' }],
  ['', (note) => ({ ...note, text: '' }), { indexes: [{ path: 'text', unique: true }] }],
])('fails with "%s", and leaves the database as it was', async (message, notes, options = {}) => {
  await holding([{ id: 1, text: ' a ' }, { id: 2 }]);
  const stored = async () =>
    Object.values<any>((await dumpDatabase(name)).stores).map(({ records }) => records);
  const before = await stored();
  const db = open(2, { notes: store(options), more: store() }, { 2: { notes } });
  await expect(db.getAll('notes')).rejects.toThrow(message);
  expect(await stored()).toEqual(before);
  expect(await open(1, { notes: store() }).syncNow()).toMatchObject({ pending: 0 });
  expect(backend.getAll('notes')).toHaveLength(2);
});

it.each([
  ['keeps a store that is left out', undefined, ['more', 'notes']],
  ['deletes a store if a migration says so', { 2: { notes: null } }, ['more']],
])('%s, and pushes its changes', async (_, migrations, names) => {
  await holding([{ id: 1 }]);
  const db = open(2, { more: store() }, migrations);
  await db.syncNow();
  expect(await db.run((db) => [...db.objectStoreNames].filter((name) => !name.startsWith('_')))).toEqual(
    names,
  );
  expect(backend.getAll('notes')).toMatchObject([{ id: 1 }]);
  expect(backend.calls.filter(({ store }) => store === 'notes').map(({ operation }) => operation)).toEqual([
    'add',
  ]);
});

it('makes a store anew under another key, and pulls it again', async () => {
  backend.put('notes', { id: 1, slug: 'a' });
  const old = open(1, { notes: store() });
  await old.syncNow();
  const db = open(2, { notes: store({ key: 'slug' }) }, { 2: { notes: null } });
  await db.syncNow();
  expect(await db.get('notes', 'a')).toMatchObject({ id: 1 });
});

it('pushes nothing by itself, and merges a pending edit in the new shape with an edit of another field', async () => {
  for (const id of [1, 2]) backend.put('notes', { id, name: 'old', text: 'old' });
  const old = open(1, { notes: store() });
  await old.syncNow();
  await old.update('notes', 1, (note) => ({ ...note, text: 'mine' }));
  backend.put('notes', { id: 1, title: 'theirs', text: 'old' });

  // It drops sync's own fields.
  const notes = ({ id, name, text }) => ({ id, title: name, text });
  const db = open(2, { notes: store() }, { 2: { notes } });
  expect(await db.get('notes', 2)).toMatchObject({ title: 'old', version: 1 });
  await db.syncNow();
  expect(
    backend
      .getAll('notes')
      .map(({ updatedAt: _, ...note }: any) => note)
      .sort((a, b) => a.id - b.id),
  ).toEqual([
    { id: 1, title: 'theirs', text: 'mine', version: 3 },
    { id: 2, name: 'old', text: 'old', version: 1 },
  ]);
});

it("lets a form that was read before the upgrade keep another device's edit", async () => {
  backend.put('notes', { id: 1, name: 'old', text: 'old' });
  const old = open(1, { notes: store() });
  await old.syncNow();
  const form = await old.get('notes', 1);
  backend.put('notes', { id: 1, name: 'theirs', text: 'old' });
  await old.syncNow();

  const notes = rename('name', 'title');
  const db = open(2, { notes: store() }, { 2: { notes } });
  backend.put('notes', { id: 1, title: 'theirs', text: 'old' });
  await db.put('notes', { ...notes(form), text: 'mine' });
  await db.syncNow();
  expect(backend.get('notes', 1)).toMatchObject({ title: 'theirs', text: 'mine' });
});

describe('what release 0.2.0 left half synced', () => {
  const { plain, rest, writtenAt } = JSON.parse(
    readFileSync(join(__dirname, '../../sync/fixtures/stored-by-0.2.0.json'), 'utf8'),
  );
  beforeEach(() => {
    const { now } = Date;
    const shift = writtenAt + 60_000 - now();
    jest.spyOn(Date, 'now').mockImplementation(() => now() + shift);
  });

  const forEachStore = ({ database }, valueOf) =>
    Object.fromEntries(
      Object.keys(database.stores).flatMap((name) => (name.startsWith('_') ? [] : [[name, valueOf(name)]])),
    );

  it('holds no field under its old name anywhere after a migration', async () => {
    const fields = ['title', 'text', 'count', 'amount', 'email'];
    const found = (dump, suffix = '') =>
      fields.filter((field) => JSON.stringify(dump).includes(`"${field}${suffix}":`));
    expect(found(plain.database)).toEqual(fields);
    await restoreDatabase(name, plain.database);
    const migrate = (old) => fields.reduce((document, field) => rename(field, `${field}2`)(document), old);
    const db = open(
      2,
      forEachStore(plain, () => store()),
      { 2: forEachStore(plain, () => migrate) },
    );
    expect(await firstValueFrom(db.status$)).toMatchObject({ pending: 49 });
    expect(await firstValueFrom(db.rejected$)).toHaveLength(3);
    await db.close();
    const dump = await dumpDatabase(name);
    expect([found(dump), found(dump, '2')]).toEqual([[], fields]);
  });

  it('syncs each change once with an API that has taken the new shape', async () => {
    const readings = rename('n', 'value');
    const api = createMemoryBackend({ crud: true });
    for (const [storeName, documents] of Object.entries<object[]>(rest.documents))
      for (const document of documents) api.put(storeName, readings(document));
    await restoreDatabase(name, rest.database);
    const child = store({ references: { project: 'projects' } });
    const db = serviceOf({
      name,
      version: 2,
      stores: { projects: store(), tasks: child, readings: child },
      migrations: { 2: { readings } },
      sync: {
        backend: restBackend(api.url),
        fetch: api.fetch,
        conflict: 'merge',
        retry: { min: 5, max: 10 },
      },
    });
    await until(async () => expect(await db.syncNow()).toMatchObject({ state: 'idle', pending: 0 }));
    expect(api.getAll('projects').map(({ name }) => name)).toEqual([
      'pulled',
      'mapped',
      'applied',
      'not-applied',
    ]);
    expect(api.getAll('tasks')).toHaveLength(5);
    expect(api.getAll('readings').sort((a, b) => a.value - b.value)).toEqual(
      Array.from({ length: 90 }, (_, value) => ({ id: expect.any(Number), value, project: 3 })),
    );
  });
});
