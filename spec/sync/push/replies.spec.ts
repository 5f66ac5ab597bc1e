import { scenario } from '../ids/rig.js';

const conflictsIn = (events) => events.filter(({ type }) => type === 'conflict' || type === 'rejected');

describe.each([
  [{ replies: 'partial' }, 'PATCH'],
  [{ recast: true }, 'PATCH'],
  [{ replies: 'partial', recast: true }, 'PUT'],
])('with the replies of %j to a %s', (crud, update) => {
  /** The API adds a default and a counter of its own, which no reply shows. */
  function addingFields({ api, link }) {
    let writes = 0;
    link.reply = async (line, response) => {
      if (/^P/.test(line) && 'replies' in crud)
        api.put('tasks', { state: 'new', ...api.get('tasks', 1), writes: update === 'PUT' ? 0 : ++writes });
      return response;
    };
  }

  it(
    'edits and an open form have no conflict with the device itself, and no field is erased',
    scenario(
      async (rig) => {
        const { api, db, sync, edit, run, events, status } = rig;
        addingFields(rig);
        await db.add('tasks', { id: -1, title: ' a ', note: 'keep', done: false });
        await run(1000);
        for (const fields of [{ done: true }, { title: 'b' }]) await edit('tasks', -1, fields);
        await run(1000);
        const form = await db.get('tasks', -1);
        expect(form).toMatchObject({ note: 'keep' });
        await sync.syncNow();
        await db.put('tasks', { ...form, done: false });
        await run(1000);
        expect([conflictsIn(events), (await status()).pending]).toEqual([[], 0]);
        const { title, note, done, state } = api.get('tasks', 1);
        expect([title, note, +done, state]).toEqual(['b', 'keep', 0, 'replies' in crud ? 'new' : undefined]);
      },
      { conflict: 'server-wins', deletes: 'win' },
      crud,
      { update },
    ),
  );
});

describe("after a partial reply, another device's edit", () => {
  const afterReply = (body) =>
    scenario(
      async (rig) => {
        rig.api.put('tasks', { title: 'a', note: 'old' });
        await rig.run(1000);
        await rig.edit('tasks', 1, { title: 'b' });
        await rig.run(1000);
        await body(rig);
      },
      { conflict: 'server-wins', deletes: 'win' },
      { replies: 'partial' },
    );
  const meets = (theirs, write, rejections) =>
    afterReply(async (rig) => {
      rig.api.put('tasks', { ...rig.api.get('tasks', 1), ...theirs });
      await write(rig);
      await rig.run(1000);
      expect([rig.api.get('tasks', 1), (await rig.rejected()).length]).toMatchObject([theirs, rejections]);
    });

  it(
    'of a field that it showed is a conflict',
    meets({ title: 'theirs' }, ({ edit }) => edit('tasks', 1, { note: 'mine' }), 1),
  );
  it(
    'of another field is kept',
    meets({ note: 'theirs' }, ({ edit }) => edit('tasks', 1, { title: 'c' }), 0),
  );
  it(
    'of the same field is a conflict',
    meets({ note: 'theirs' }, ({ edit }) => edit('tasks', 1, { note: 'mine' }), 1),
  );

  it(
    'is a conflict again once a poll has shown the whole document',
    afterReply(async ({ api, sync, edit, run, rejected }) => {
      await sync.syncNow();
      api.put('tasks', { ...api.get('tasks', 1), note: 'theirs' });
      await edit('tasks', 1, { title: 'c' });
      await run(1000);
      expect(await rejected()).toHaveLength(1);
    }),
  );
});

it(
  'warns of a changed field that the reply shows as it was, and not of one that the API has rewritten',
  scenario(async ({ api, link, edit, run, warnings }) => {
    api.put('tasks', { title: 'a', state: 'open' });
    await run(1000);
    link.reply = async () => Response.json({ id: 1, title: 'B', state: 'open' });
    await edit('tasks', 1, { title: 'b', state: 'done' });
    await run(1000);
    expect(warnings()).toEqual([expect.stringContaining('left "state" as it was')]);
  }),
);

it(
  "a delete that yields gives way to another device's edit after a partial reply, and not to the API's own timestamp",
  scenario(
    async ({ api, db, link, edit, run, rejected }) => {
      for (const id of [1, 2]) api.put('tasks', { id, title: 'a', note: 'old', stamp: 0 });
      await run(1000);
      link.reply = async (line, response) => {
        const [, id] = /^PATCH .*(\d)$/.exec(line) ?? [];
        if (id) api.put('tasks', { ...api.get('tasks', +id), stamp: 1 });
        return response;
      };
      for (const id of [1, 2]) await edit('tasks', id, { title: 'b' });
      await run(1000);
      api.put('tasks', { ...api.get('tasks', 2), note: 'theirs' });
      for (const id of [1, 2]) await db.delete('tasks', id);
      await run(1000);
      expect([api.getAll('tasks'), await rejected()]).toMatchObject([
        [{ id: 2 }],
        [expect.stringMatching(/^2: /)],
      ]);
    },
    { deletes: 'yield' },
    { replies: 'partial' },
  ),
);
