import { scenario } from '../ids/rig.js';

// Without versions, nothing in a copy tells that it is older than the row.
it.each([
  ['acknowledged', 'last-write-wins', 'mine'],
  ['rejected for a newer copy', 'server-wins', 'theirs'],
] as const)(
  'does not put a row back to what an early page listed before its change was %s',
  (_name, conflict, title) =>
    scenario(
      async ({ api, db, link, sync, run, sleep, edit }) => {
        for (const title of ['old', 'second page', 'third page']) api.put('tasks', { title });
        await run(100);
        // The first page comes while the change is pending, and the last is asked for when that is settled.
        const delays = [50, 1000];
        link.reply = async (line, response) => {
          await sleep(line === 'GET /tasks' ? (delays.shift() ?? 0) : 200);
          return response;
        };
        const pass = sync.syncNow();
        await sleep(10);
        api.put('tasks', { id: 1, title: 'theirs' });
        await edit('tasks', 1, { title: 'mine' });
        await pass;
        expect(await db.get('tasks', 1)).toMatchObject({ title });
      },
      { conflict },
      { pageSize: 1 },
    )(),
);
