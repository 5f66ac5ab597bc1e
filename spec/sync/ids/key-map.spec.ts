import { localKey } from '../../../lib/index.js';
import { scenario } from './rig.js';

it('gives distinct negative integers as local keys', () => {
  const keys = Array.from({ length: 1000 }, localKey);
  expect(new Set(keys.filter((key) => key < 0 && Number.isSafeInteger(key))).size).toBe(1000);
});

it(
  "keeps a document's key, and translates references and lists of them both ways",
  scenario(async ({ api, db, sync, run }) => {
    await db.add('projects', { id: 'garden' });
    await db.add('tasks', { id: 'dig', project: 'garden' });
    await db.add('tasks', { id: 'sow', project: null, related: ['dig'] });
    await run();
    expect(api.getAll('tasks')).toEqual([
      { id: 1, project: 1 },
      { id: 2, project: null, related: [1] },
    ]);

    api.put('tasks', { project: 1, related: [2, 1] });
    await sync.syncNow();
    expect(await db.getAll('tasks')).toMatchObject([
      { id: 3, remoteId: 3, project: 'garden', related: ['sow', 'dig'] },
      { id: 'dig', remoteId: 1, project: 'garden' },
      { id: 'sow', remoteId: 2, related: ['dig'] },
    ]);
  }),
);

it(
  "gives a pulled document another key when its id is a document's key here",
  scenario(async ({ api, db, edit, run }) => {
    api.put('projects', { name: 'theirs' });
    api.put('tasks', { project: 1 });
    await db.add('projects', { id: 1, name: 'mine' });
    await run();
    const [theirs, mine] = await db.getAll('projects');
    expect([theirs, mine]).toMatchObject([
      { name: 'theirs', remoteId: 1 },
      { id: 1, name: 'mine', remoteId: 2 },
    ]);
    expect((await db.get('tasks', 1)).project).toBe(theirs.id);

    await edit('projects', theirs.id, { name: 'edited' });
    await db.delete('projects', 1);
    await run();
    expect(api.getAll('projects')).toEqual([{ id: 1, name: 'edited' }]);
  }),
);

it(
  'takes 0 for an id like any other',
  scenario(async ({ api, db, edit, run }) => {
    api.put('projects', { id: 0 });
    await run();
    await edit('projects', 0, { name: 'zero' });
    await db.add('tasks', { id: -1, project: 0 });
    await run();
    expect([api.getAll('projects'), api.getAll('tasks')]).toEqual([
      [{ id: 0, name: 'zero' }],
      [{ id: 1, project: 0 }],
    ]);
  }),
);

it(
  'does not put a document under the key of the deleted one whose id it got',
  scenario(async ({ api, db, sync, run }) => {
    await db.add('tasks', { id: 'old', title: 'old' });
    await run();
    await db.delete('tasks', 'old');
    await run();
    api.put('tasks', { id: 1, title: 'new' });
    await sync.syncNow();
    expect(await db.getAll('tasks')).toMatchObject([{ id: 1, title: 'new' }]);
  }),
);

it(
  'creates again what this device deleted and put back',
  scenario(async ({ api, db, run }) => {
    api.put('tasks', { title: 'a' });
    await run();
    const row = await db.get('tasks', 1);
    await db.delete('tasks', 1);
    await db.put('tasks', row);
    await run();
    expect(api.getAll('tasks')).toEqual([{ id: 2, title: 'a' }]);
    expect(await db.getAll('tasks')).toMatchObject([{ id: 1, remoteId: 2 }]);
  }),
);

it(
  'keeps no twin when the answer to an edit shows a new document of this device that got the id',
  scenario(
    async ({ api, db, edit, link, run, sleep }) => {
      api.put('tasks', { title: 'old' });
      await run(100);
      // The API deletes the old document, and gives its id to the new one while the edit looks it up.
      const reused = { id: 1, title: 'new' };
      link.reply = async (line, response) => {
        if (line === 'GET /tasks/1') return sleep(1000).then(() => Response.json(reused));
        return Response.json(line === 'POST /tasks' ? reused : [reused], { status: response.status });
      };
      await edit('tasks', 1, { title: 'edited' });
      await sleep(100);
      await db.add('tasks', { id: 'new', title: 'new' });
      await run();
      expect(await db.getAll('tasks')).toMatchObject([{ id: 'new', remoteId: 1 }]);
    },
    { conflict: 'server-wins', fetchInterval: 2000 },
  ),
);
