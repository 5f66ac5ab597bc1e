import { scenario } from './rig.js';

it(
  'holds back only what refers to a document without an id',
  scenario(async ({ api, db, run, writes }) => {
    const release = api.hold({ operation: 'add', store: 'projects' });
    await db.add('projects', { id: 'garden' });
    await db.add('tasks', { id: 'child', title: 'child', project: 'garden' });
    await db.add('tasks', { id: 'free', title: 'free' });
    await run();
    expect(api.getAll('tasks')).toEqual([{ id: 1, title: 'free' }]);
    release();
    await run();
    expect(writes()).toEqual(['add projects', 'add tasks', 'add tasks']);
  }),
);

it(
  'sends a document after one that it refers to and that was written later',
  scenario(async ({ api, db, run }) => {
    await db.add('tasks', { id: 'child', project: 'garden' });
    await db.add('projects', { id: 'garden' });
    await run();
    expect(api.getAll('tasks')).toEqual([{ id: 1, project: 1 }]);
  }),
);

it.each([false, true])(
  'creates documents that refer to each other or themselves (coalesce: %s)',
  (coalesce) =>
    scenario(
      async ({ api, db, run, rejected }) => {
        await db.add('projects', { id: 'garden', lead: 'dig' });
        await db.add('tasks', { id: 'dig', project: 'garden', related: ['dig'] });
        await run();
        expect([api.getAll('projects'), api.getAll('tasks'), await rejected()]).toEqual([
          [{ id: 1, lead: 1 }],
          [{ id: 1, project: 1, related: [1] }],
          [],
        ]);
      },
      { coalesce },
    )(),
);

it(
  'rejects with a refused document all that refers to it, and says why',
  scenario(async ({ api, db, run, rejected, writes }) => {
    api.fail(422, { when: { operation: 'add', store: 'projects' }, body: { message: 'No name' } });
    await db.add('projects', { id: 'garden' });
    await db.add('tasks', { id: 'dig', project: 'garden' });
    await db.add('tasks', { id: 'sow', related: ['dig'] });
    await run();
    expect(await rejected()).toEqual([
      expect.stringMatching(/^garden: .*No name/),
      expect.stringMatching(
        /^dig: "project" refers to "garden" of "projects", which was not created: .*No name/,
      ),
      expect.stringMatching(/^sow: "related" refers to "dig"/),
    ]);
    expect(writes()).toEqual(['add projects']);
  }),
);

it(
  'comes to an end when a document in a circle is refused',
  scenario(async ({ api, db, run, pending, writes }) => {
    api.fail(422, { when: { operation: 'add', store: 'projects' } });
    await db.add('projects', { id: 'garden', lead: 'dig' });
    await db.add('tasks', { id: 'dig', project: 'garden' });
    await run();
    expect([await pending(), writes()]).toEqual([0, ['add projects']]);
  }),
);

it.each([-5, 'nowhere'])('never sends the key %j of a document that does not exist', (project) =>
  scenario(async ({ db, run, rejected, writes }) => {
    await db.add('tasks', { id: 'dig', project });
    await run();
    expect([await rejected(), writes()]).toEqual([[expect.stringContaining('which does not exist')], []]);
  })(),
);

it(
  'deletes a document only after the change that stops referring to it',
  scenario(async ({ api, db, edit, run, writes }) => {
    api.put('projects', {});
    api.put('tasks', { project: 1 });
    await run();
    api.delay(1000, { operation: 'put' });
    await edit('tasks', 1, { project: null });
    await db.delete('projects', 1);
    await run(500);
    expect(writes()).toEqual(['put tasks 1']);
    await run();
    expect(writes()).toEqual(['put tasks 1', 'delete projects 1']);
  }),
);

it(
  'keeps that order when the change must wait for a later create',
  scenario(async ({ api, db, sync, edit, run, writes }) => {
    api.put('projects', {});
    api.put('tasks', { project: 1 });
    await sync.syncNow();
    await edit('tasks', 1, { project: 'new' });
    await db.delete('projects', 1);
    await db.add('projects', { id: 'new' });
    await run();
    expect(writes()).toEqual(['add projects', 'put tasks 1', 'delete projects 1']);
  }),
);
