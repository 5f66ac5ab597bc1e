// No key that this device made up goes out as an id.
import { scenario } from './rig.js';

const DAY = 86_400_000;
const PUT = { update: 'PUT' } as const;

it.each([
  ['clear()', ({ sync }) => sync.clear()],
  ["an earlier release's clear()", ({ db }) => db.clear('_local_offsets')],
])('sends ids for the references of a row after %s', (_, clear) =>
  scenario(
    async (rig) => {
      const { api, db, sync, edit } = rig;
      await db.add('projects', { id: -7 });
      await db.add('tasks', { id: -8, project: -7 });
      await sync.syncNow();
      await clear(rig);
      api.fail('network', { when: { operation: 'fetch' } });
      await edit('tasks', -8, { title: 'later' });
      await sync.syncNow();
      expect(api.getAll('tasks')).toEqual([{ id: 1, project: 1, title: 'later' }]);
    },
    {},
    {},
    PUT,
  )(),
);

it(
  'rejects a reference to a document whose create clear() has dropped',
  scenario(async ({ api, db, sync, run, rejected }) => {
    await db.add('projects', { id: 3 });
    await sync.clear();
    await db.add('tasks', { id: 'dig', project: 3 });
    await run();
    expect(await rejected()).toEqual(['dig: "project" refers to "3" of "projects", which was never sent']);
    expect(api.getAll('tasks')).toEqual([]);
  }),
);

it.each(['before', 'after', 'long after'])(
  'does not lead a pulled reference to a new document that has its id for a key, with an edit %s that create',
  (when) =>
    scenario(
      async ({ api, db, sync, edit }) => {
        api.put('tasks', { project: 5 });
        await sync.syncNow();
        api.fail('network', { when: { operation: 'fetch' } });
        if (when === 'before') await edit('tasks', 1, { title: 'edited' });
        await db.add('projects', { id: 5, name: 'mine' });
        await db.add('tasks', { id: 'new', project: 5 });
        if (when === 'long after') await sync.syncNow();
        if (when !== 'before') await edit('tasks', 1, { title: 'edited' });
        await sync.syncNow();
        expect(api.getAll('tasks')).toEqual([
          { id: 1, project: 5, title: 'edited' },
          { id: 2, project: 1 },
        ]);
      },
      {},
      {},
      PUT,
    )(),
);

it(
  'keeps nothing of deleted documents after 30 days, unless a change may still refer to them',
  scenario(async ({ api, db, sync, scheduler, sleep }) => {
    const kinds = async () => new Set((await db.getAllKeys('_local_offsets')).map((place) => place[0]));
    async function leadAfter(days: number) {
      const { now } = scheduler;
      scheduler.now = () => now() + days * DAY;
      sync.start();
      await sleep(3000);
      sync.stop();
    }
    for (const id of ['here', 'elsewhere']) await db.add('tasks', { id, title: id });
    await sync.syncNow();
    await db.delete('tasks', 'here');
    api.delete('tasks', 2);
    await sync.syncNow();
    await sync.syncNow();
    await leadAfter(29);
    expect([...(await kinds())]).toEqual(expect.arrayContaining(['id-of', 'history']));

    const end = api.fail(503, { when: { operation: 'add' } });
    await db.add('projects', { id: 'pending' });
    await leadAfter(2);
    expect(
      await db.count('_local_offsets', IDBKeyRange.bound(['id-of', 'tasks'], ['id-of', 'tasks', []])),
    ).toBe(2);
    end();
    await sync.syncNow();
    await leadAfter(2);
    const left = (await db.getAllKeys('_local_offsets')).filter((place) => place[1] === 'tasks' && place[2]);
    expect(left).toEqual([]);
  }),
);
