import { scenario } from '../../support/sync-rig.js';
import { scenario as crudScenario } from '../ids/rig.js';

const POLICIES = ['last-write-wins', 'merge', ({ local }) => local] as const;

describe.each(POLICIES.map((conflict) => [conflict]))('a delete that yields under %p', (conflict) => {
  describe.each(['alone', 'behind an edit'])('%s', (place) => {
    it(
      'spares an edit that it has not seen',
      scenario(
        async ({ db, sync, backend, pulled, edit, rejected }) => {
          await pulled({ id: 1 }, { id: 2 });
          if (place !== 'alone') for (const id of [1, 2]) await edit(id, { mine: true });
          for (const id of [1, 2]) await db.delete('items', id);
          backend.write('items', { id: 1, theirs: true });
          await sync.syncNow();
          expect(await rejected()).toMatchObject([
            { key: 1, operation: 'delete', cause: { reason: 'conflict' } },
          ]);
          expect([await db.getAllKeys('items'), backend.get(2).version]).toEqual([[1], -1]);
        },
        { conflict, deletes: 'yield' },
      ),
    );

    it(
      'does so on a CRUD API too, as the option of one store',
      crudScenario(
        async ({ api, db, sync, edit, rejected }) => {
          for (const store of ['tasks', 'projects']) api.put(store, {});
          await sync.syncNow();
          for (const store of ['tasks', 'projects']) {
            if (place !== 'alone') await edit(store, 1, { mine: true });
            await db.delete(store, 1);
            api.put(store, { id: 1, theirs: true });
          }
          await sync.syncNow();
          expect(await rejected()).toEqual(["1: The backend's newer copy won"]);
          expect([api.getAll('tasks').length, api.getAll('projects'), await db.count('tasks')]).toEqual([
            1,
            [],
            1,
          ]);
        },
        { conflict, stores: { tasks: { deletes: 'yield' } } },
      ),
    );
  });
});

it(
  'a delete wins under server-wins if it is told to',
  scenario(
    async ({ db, sync, backend, pulled }) => {
      await pulled({ id: 1 });
      await db.delete('items', 1);
      backend.write('items', { id: 1, theirs: true });
      await sync.syncNow();
      expect(backend.get(1).version).toBe(-1);
    },
    { conflict: 'server-wins', deletes: 'win' },
  ),
);
