// Forms and upgrades against a CRUD API, where an edit sends only the fields that it changed.
import { firstValueFrom } from 'rxjs';
import { restBackend } from '../../../lib/backend/rest/index.js';
import { SyncManager } from '../../../lib/index.js';
import { openTestDB } from '../../support/database.js';
import { scenario } from './rig.js';

it.each(['a poll', 'the reply to an earlier save'])(
  "under the default policy, a form leaves another user's edit that came with %s",
  (way) =>
    scenario(async ({ api, db, sync }) => {
      api.put('tasks', { title: 'old', note: 'old' });
      await sync.syncNow();
      const form = await db.get('tasks', 1);
      if (way !== 'a poll') await db.put('tasks', { ...form, title: 'first' });
      api.put('tasks', { id: 1, title: 'old', note: 'theirs' });
      await sync.syncNow();
      await db.put('tasks', { ...form, title: 'new' });
      await sync.syncNow();
      expect(api.getAll('tasks')).toEqual([{ id: 1, title: 'new', note: 'theirs' }]);
    })(),
);

it(
  'a form that was opened before its create was answered leaves the fields that the API added',
  scenario(
    async ({ api, db, sync, link, rejected }) => {
      link.reply = async (line, response) => {
        if (line !== 'POST /tasks') return response;
        api.put('tasks', { id: 1, title: 'a', status: 'new' });
        return Response.json(api.get('tasks', 1), { status: 201 });
      };
      await db.add('tasks', { id: 'new', title: 'a' });
      const form = await db.get('tasks', 'new');
      await sync.syncNow();
      await db.put('tasks', { ...form, title: 'b' });
      await sync.syncNow();
      expect([api.getAll('tasks'), await rejected()]).toEqual([[{ id: 1, title: 'b', status: 'new' }], []]);
    },
    { conflict: 'server-wins' },
  ),
);

describe.each(['last-write-wins', 'merge', 'server-wins'] as const)(
  'an upgrade that renames a field, under %s,',
  (conflict) => {
    const toDevice = ({ name, ...rest }) => ({ ...rest, title: name });
    const toWire = ({ title, ...rest }) => ({ name: title, ...rest });

    async function upgraded({ api, db, sync, edit, scheduler }, fields: object, tasks: object) {
      api.put('tasks', { name: 'old', done: false });
      await sync.syncNow();
      await edit('tasks', 1, fields);
      db.close();
      async function upgrade(_db, _from, _to, tx) {
        for await (const cursor of tx.objectStore('tasks')) await cursor.update(toDevice(cursor.value));
      }
      const next = await openTestDB(undefined, { name: db.name, version: 2, upgrade });
      const options = { conflict, scheduler, fetch: api.fetch, stores: { tasks } };
      return { db: next, sync: new SyncManager(next, restBackend(api.url), options) };
    }

    it.each([
      ['on the device alone', 'name', { encode: toWire, decode: toDevice }],
      ['on the backend too', 'title', {}],
    ])("%s, pushes nothing over another user's edit of it", (_, field, codec) =>
      scenario(
        async (rig) => {
          const { db, sync } = await upgraded(rig, { done: true }, codec);
          rig.api.put('tasks', { id: 1, [field]: 'theirs', done: false });
          await sync.syncNow();
          for (const { id } of await firstValueFrom(sync.rejected$)) await sync.retryRejected(id);
          await sync.syncNow();
          expect(rig.api.getAll('tasks')).toEqual([{ id: 1, [field]: 'theirs', done: true }]);
          expect(await db.get('tasks', 1)).toMatchObject({ title: 'theirs', done: true });
        },
        { conflict },
      )(),
    );

    it(
      'does not take the old value in an outdated form for an edit of it',
      scenario(
        async (rig) => {
          const edit = async (store, key, fields) => {
            const form = await rig.db.get(store, key);
            rig.api.put(store, { id: key, name: 'theirs', done: false });
            await rig.sync.syncNow();
            await rig.db.put(store, { ...form, ...fields });
          };
          const { sync } = await upgraded(
            { ...rig, edit },
            { done: true },
            { encode: toWire, decode: toDevice },
          );
          await sync.syncNow();
          expect(rig.api.get('tasks', 1).name).toBe('theirs');
        },
        { conflict },
      ),
    );

    it(
      'makes no request for what is the same on the wire',
      scenario(
        async (rig) => {
          const { sync } = await upgraded(rig, { name: 'mine' }, { encode: toWire, decode: toDevice });
          expect((await sync.syncNow()).pending).toBe(0);
          expect([rig.writes(), rig.api.get('tasks', 1).name]).toEqual([['put tasks 1'], 'mine']);
        },
        { conflict },
      ),
    );

    it(
      "carries the user's own edit of it to the new name",
      scenario(
        async (rig) => {
          const { sync } = await upgraded(rig, { name: 'mine' }, {});
          await sync.syncNow();
          expect(rig.api.get('tasks', 1).title).toBe('mine');
        },
        { conflict },
      ),
    );
  },
);

it(
  "a form that was opened on another tab's pending save can edit the same field",
  scenario(
    async ({ api, db, sync, link, edit, rejected }) => {
      // As APIs do, it adds a field of its own to each reply.
      link.reply = async (line, response) => {
        if (!line.startsWith('PATCH')) return response;
        api.put('tasks', { ...api.get('tasks', 1), touched: api.calls.length });
        return Response.json(api.get('tasks', 1));
      };
      api.put('tasks', { title: 'old' });
      await sync.syncNow();
      await edit('tasks', 1, { note: 'first' });
      const other = await openTestDB(undefined, { name: db.name });
      await other.put('tasks', { ...(await other.get('tasks', 1)), title: 'other tab' });
      const form = await db.get('tasks', 1);
      await sync.syncNow();
      await db.put('tasks', { ...form, title: 'mine' });
      await sync.syncNow();
      expect([api.get('tasks', 1).title, await rejected()]).toEqual(['mine', []]);
    },
    { conflict: 'server-wins' },
  ),
);
