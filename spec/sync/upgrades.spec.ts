import { firstValueFrom } from 'rxjs';
import { json, scenario } from '../support/sync-rig.js';

const fieldsOf = ({ version, updatedAt, ...fields }) => fields;
const remake = (db, keyPath = 'id') => {
  db.deleteObjectStore('items');
  return db.createObjectStore('items', { keyPath });
};

describe('a store is pulled again after an upgrade that', () => {
  const upgrades = {
    'clears it': (_db, tx) => tx.objectStore('items').clear(),
    'clears it after awaiting a request': async (_db, tx) => (
      await tx.objectStore('items').count(),
      tx.objectStore('items').clear()
    ),
    'makes it again': (db) => remake(db),
    'puts another store in its place': (db) => {
      const fresh = db.createObjectStore('fresh', { keyPath: 'id' });
      db.deleteObjectStore('items');
      fresh.name = 'items';
    },
  };
  for (const [name, change] of Object.entries(upgrades)) {
    it(
      name,
      scenario(async ({ pulled, upgrade }) => {
        await pulled({ id: 1 }, { id: 2 });
        const { db, sync } = await upgrade(change);
        expect((await firstValueFrom(sync.status$)).lastSyncAt).toBeUndefined();
        await sync.syncNow();
        expect(await db.getAllKeys('items')).toEqual([1, 2]);
      }),
    );
  }
});

it(
  'keeps the cursor of a store that an upgrade only indexes, and pushes none of its other writes',
  scenario(async ({ backend, pulled, upgrade }) => {
    await pulled({ id: 1 });
    const { sync } = await upgrade((_db, tx) => {
      tx.objectStore('items').createIndex('label', 'label');
      tx.objectStore('items').put({ id: 1, label: 'migrated', version: 1 });
    });
    await sync.syncNow();
    expect([backend.pushes(), backend.polls()[0].query.get('after')]).toEqual([[], '1']);
  }),
);

describe('pending and rejected changes survive an upgrade that', () => {
  const upgrades = {
    'deletes a list of all stores': (db) =>
      [...db.objectStoreNames].forEach((name) => db.deleteObjectStore(name)),
    'deletes stores until none is left': (db) => {
      while (db.objectStoreNames.length) db.deleteObjectStore(db.objectStoreNames[0]);
    },
    'clears every store': (_db, tx) =>
      [...tx.objectStoreNames].forEach((name) => tx.objectStore(name).clear()),
  };
  for (const [name, change] of Object.entries(upgrades)) {
    it(
      name,
      scenario(async (rig) => {
        await rig.db.add('items', { id: 1, unsendable: NaN });
        await rig.sync.syncNow();
        await rig.db.add('items', { id: 2 });
        const { db, sync } = await rig.upgrade(change);
        expect([...db.objectStoreNames]).toContain('_local_changes');
        await sync.syncNow();
        expect(rig.backend.lines()).toEqual(['POST /items 201']);
        expect(await firstValueFrom(sync.rejected$)).toMatchObject([{ key: 1 }]);
      }),
    );
  }
});

describe('a rewritten row is pushed behind its pending changes, when the upgrade', () => {
  const migrated = ({ name, ...row }) => ({ ...row, title: name });
  const upgrades = {
    'updates it through a cursor': async (_db, tx) => {
      for await (const cursor of tx.objectStore('items')) await cursor.update(migrated(cursor.value));
    },
    'copies it into a new store': async (db, tx) => {
      const rows = await tx.objectStore('items').getAll();
      const store = remake(db);
      for (const row of rows) store.put(migrated(row));
    },
  };
  for (const [name, change] of Object.entries(upgrades)) {
    it(
      name,
      scenario(async (rig) => {
        await rig.db.add('items', { id: 1, name: 'milk', done: false });
        const { db, sync } = await rig.upgrade(change);
        await db.put('items', { ...(await db.get('items', 1)), done: true });
        await sync.syncNow();
        expect(rig.backend.pushes().map(({ body }) => fieldsOf(body))).toEqual([
          { id: 1, name: 'milk', done: false },
          { id: 1, title: 'milk', done: false },
          { id: 1, title: 'milk', done: true },
        ]);
        expect(await db.get('items', 1)).toMatchObject({ title: 'milk', done: true, version: 3 });
      }),
    );
  }
});

it(
  'does not let a rewritten row undo what a pending change has merged from another device',
  scenario(
    async ({ sync, backend, pulled, edit, upgrade }) => {
      await pulled({ id: 1, note: 'old' });
      backend.write('items', { id: 1, note: 'theirs' });
      backend.intercept = ({ body }) => (body?.version === 3 ? json(500) : undefined);
      await edit(1, { title: 'mine' });
      await sync.syncNow();
      backend.intercept = () => undefined;
      const next = await upgrade(async (_db, tx) =>
        tx.objectStore('items').put({ ...(await tx.objectStore('items').get(1)), added: 1 }),
      );
      await next.sync.syncNow();
      expect(fieldsOf(backend.get(1))).toEqual({ id: 1, note: 'theirs', title: 'mine', added: 1 });
    },
    { conflict: 'merge' },
  ),
);

it(
  "still knows a pending save for an outdated form's after its store was cleared",
  scenario(
    async ({ db, backend, pulled, upgrade }) => {
      await pulled({ id: 1, note: 'old' });
      const form = await db.get('items', 1);
      await pulled({ id: 1, note: 'theirs' });
      await db.put('items', { ...form, title: 'mine' });
      await (await upgrade((_db, tx) => tx.objectStore('items').clear())).sync.syncNow();
      expect(fieldsOf(backend.get(1))).toEqual({ id: 1, note: 'theirs', title: 'mine' });
    },
    { conflict: 'merge' },
  ),
);

it(
  'sends a change as it was written after the key path has changed, and makes no row under its old key',
  scenario(async (rig) => {
    await rig.db.add('items', { id: 1, slug: 'milk' });
    await rig.edit(1, { done: true });
    const { db, sync } = await rig.upgrade((db) => remake(db, 'slug'));
    await sync.syncNow();
    await sync.syncNow();
    expect(fieldsOf(rig.backend.get(1))).toEqual({ id: 1, slug: 'milk', done: true });
    expect(await db.getAllKeys('items')).toEqual(['milk']);
  }),
);

it(
  'takes pending changes, rejected changes and the cursor along to a renamed store',
  scenario(async (rig) => {
    const { backend } = rig;
    backend.intercept = ({ method }) => (method === 'POST' ? json(403) : undefined);
    await rig.db.add('items', { id: 2 });
    await rig.pulled({ id: 1 });
    backend.intercept = () => undefined;
    await rig.db.add('items', { id: 3 });
    const { sync } = await rig.upgrade((_db, tx) => (tx.objectStore('items').name = 'tasks'));
    const [rejected] = await firstValueFrom(sync.rejected$);
    expect(await sync.retryRejected(rejected.id)).toBe(true);
    await sync.syncNow();
    expect(backend.lines()).toEqual(['POST /tasks 201', 'POST /tasks 201']);
    expect([backend.polls()[0].path, backend.polls()[0].query.get('after')]).toEqual(['/tasks', '1']);
  }),
);

it(
  'says why a change of a removed store cannot be retried, and keeps it listed',
  scenario(async (rig) => {
    await rig.db.add('items', { id: 1, unsendable: NaN });
    await rig.sync.syncNow();
    const { sync } = await rig.upgrade((db) => db.deleteObjectStore('items'));
    await expect(sync.retryRejected(1)).rejects.toThrow('an upgrade has removed that store');
    expect(await firstValueFrom(sync.rejected$)).toHaveLength(1);
  }),
);

it(
  'makes no request for a rewritten row that is the same on the wire',
  scenario(async ({ backend, pulled, edit, upgrade }) => {
    const decode = ({ name, ...rest }) => ({ ...rest, title: name });
    const encode = ({ title, ...rest }) => ({ name: title, ...rest });
    await pulled({ id: 1, name: 'old' });
    backend.write('items', { id: 1, name: 'theirs' });
    await edit(1, { done: true });
    const { db, sync } = await upgrade(
      async (_db, tx) => tx.objectStore('items').put(decode(await tx.objectStore('items').get(1))),
      { conflict: 'merge', stores: { items: { encode, decode } } },
    );
    await sync.syncNow();
    expect(backend.lines()).toEqual(['PUT /items/1 409', 'PUT /items/1 204']);
    expect(await db.get('items', 1)).toMatchObject({ title: 'theirs', done: true, version: 3 });
  }),
);
