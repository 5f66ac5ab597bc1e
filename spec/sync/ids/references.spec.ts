import { scenario } from './rig.js';

it(
  'a reference inside a list waits for its document, goes out as its id, and comes back as its key',
  scenario(
    async ({ api, db, sync, run }) => {
      await db.add('tasks', { id: -2, lines: [{ part: -1, count: 3 }, { count: 1 }] });
      await db.add('projects', { id: -1 });
      await run();
      await sync.resync();
      expect([api.get('tasks', 1).lines, (await db.get('tasks', -2)).lines]).toEqual([
        [{ part: 1, count: 3 }, { count: 1 }],
        [{ part: -1, count: 3 }, { count: 1 }],
      ]);
    },
    {},
    {},
    { references: { tasks: { 'lines.*.part': 'projects' } } },
  ),
);

it(
  'the parts of a compound key are ids on the wire and keys on the device, whoever made the document',
  scenario(
    async ({ api, db, sync, run, requests }) => {
      await db.add('tasks', { id: -1 });
      await db.add('links', { task: -1, tag: 'a' });
      await run();
      api.put('links', { task: 1, tag: 'b' });
      await sync.syncNow();
      expect(api.getAll('links')).toMatchObject([
        { task: 1, tag: 'a' },
        { task: 1, tag: 'b' },
      ]);
      expect(await db.getAllKeys('links')).toEqual([
        [-1, 'a'],
        [-1, 'b'],
      ]);

      api.hold({ operation: 'delete' });
      await db.delete('links', [-1, 'b']);
      await run(100);
      expect(decodeURIComponent(requests.at(-1)!)).toBe('DELETE /links/[1,"b"]');
    },
    {},
    {},
    { references: { links: { task: 'tasks' } }, resources: { links: { clientKeys: true } } },
    { tasks: { keyPath: 'id' }, links: { keyPath: ['task', 'tag'] } },
  ),
);

it(
  'a path that matches no field, while a field holds a local key, keeps the change and is named',
  scenario(
    async ({ api, db, sync, run, status }) => {
      sync.status$.subscribe();
      await db.add('projects', { id: -1 });
      await db.add('tasks', { id: -2, projectId: -1 });
      await db.add('tasks', { id: -3, balance: -7, ownKey: -3 });
      await run();
      expect(await status()).toMatchObject({
        pending: 1,
        lastError: { message: expect.stringMatching(/"project_id".*"projectId"/) },
      });
      expect(api.getAll('tasks')).toEqual([{ id: 1, balance: -7, ownKey: -3 }]);
    },
    {},
    {},
    { references: { tasks: { project_id: 'projects', parent: 'tasks' } } },
  ),
);

describe('days', () => {
  it(
    'are local midnight on the device, and the local day on the wire',
    scenario(
      async ({ api, db, edit, run, warnings }) => {
        api.put('tasks', { due: '2030-01-05', visits: [{ on: '2030-01-06T00:00:00Z' }] });
        await run(100);
        const { due, visits } = await db.get('tasks', 1);
        expect([+due, +visits[0].on]).toEqual([+new Date(2030, 0, 5), +new Date(2030, 0, 6)]);
        await edit('tasks', 1, { due: new Date(2030, 0, 9, 23, 59) });
        await run(100);
        expect([api.get('tasks', 1).due, warnings()]).toEqual(['2030-01-09', []]);
      },
      { stores: { tasks: { days: ['due', 'visits.*.on'] } } },
    ),
  );

  it(
    'are warned of once where they are listed in dates',
    scenario(
      async ({ api, run, warnings }) => {
        const warn = jest.spyOn(console, 'warn').mockImplementation();
        for (const due of ['2030-01-05T10:00:00Z', '2030-01-05', '2030-01-06']) api.put('tasks', { due });
        await run(100);
        warn.mockRestore();
        expect(warnings()).toEqual([expect.stringContaining('stores.tasks.days')]);
      },
      { stores: { tasks: { dates: ['due'] } } },
    ),
  );
});
