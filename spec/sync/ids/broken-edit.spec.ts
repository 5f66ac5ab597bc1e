// An edit points a task at a project, which is deleted before the edit is acknowledged.
import { scenario } from './rig.js';

async function createBoth({ db, sync }) {
  await db.add('projects', { id: 'garden' });
  await db.add('tasks', { id: 'dig' });
  await sync.syncNow();
}

it.each(['server-wins', 'last-write-wins'] as const)(
  'acknowledges the edit under %s if the backend took it and the reply was lost',
  (conflict) =>
    scenario(
      async (rig) => {
        const { api, db, sync, link, edit, rejected, writes } = rig;
        await createBoth(rig);
        link.reply = async (line, response) => {
          if (line.includes('/tasks') && api.get('tasks', 1).project) throw new TypeError('Failed to fetch');
          return response;
        };
        await edit('tasks', 'dig', { project: 'garden' });
        await sync.syncNow();
        api.delete('projects', 1);
        await sync.syncNow();
        expect(await db.getAll('projects')).toEqual([]);

        link.reply = async (_line, response) => response;
        await edit('tasks', 'dig', { title: 'later' });
        expect((await sync.syncNow()).pending).toBe(0);
        expect(await rejected()).toEqual([]);
        expect(api.getAll('tasks')).toEqual([{ id: 1, project: 1, title: 'later' }]);
        expect(writes().at(-1)).toBe('put tasks 1');
      },
      { conflict },
    )(),
);

it(
  'rejects the edit if the backend does not have it',
  scenario(async (rig) => {
    const { api, sync, edit, rejected } = rig;
    await createBoth(rig);
    api.delete('projects', 1);
    await sync.syncNow();
    await edit('tasks', 'dig', { project: 'garden' });
    await sync.syncNow();
    expect(await rejected()).toEqual(['dig: "project" refers to "garden" of "projects", which was deleted']);
    expect(api.getAll('tasks')).toEqual([{ id: 1 }]);
  }),
);

it(
  'knows its own write in a conflict that arrives after the delete',
  scenario(
    async (rig) => {
      const { api, sync, edit, run, delayReply, pending, rejected } = rig;
      await createBoth(rig);
      await edit('tasks', 'dig', { project: 'garden' });
      api.fail('lost-reply', { when: { operation: 'put' }, times: 1 });
      await sync.syncNow();
      delayReply('GET /tasks/1', 2000);
      await run(100);
      api.delete('projects', 1);
      await sync.syncNow();
      await run();
      expect([await pending(), await rejected()]).toEqual([0, []]);
    },
    { conflict: 'server-wins' },
  ),
);
