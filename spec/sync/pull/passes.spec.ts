import { scenario } from '../ids/rig.js';

const ONE_STORE = { tasks: { keyPath: 'id' } };
const withTasks = (count, body, crud = {}, rest = {}, options = {}) =>
  scenario(
    async (rig) => {
      for (let i = 1; i <= count; i++) rig.api.put('tasks', { title: `t${i}`, text: 'long' });
      await body(rig);
    },
    options,
    crud,
    rest,
    ONE_STORE,
  );
const pages = (...numbers) => numbers.map((page) => (page === 1 ? 'GET /tasks' : `GET /tasks?page=${page}`));

describe('a pass that fails', () => {
  /** The third request from now on fails so many times. */
  function failThird({ api }, status, times = 1) {
    const first = api.calls.length;
    api.fail(status, { when: () => api.calls.length > first + 2, times });
  }

  it(
    'goes on from the page that failed, also under another leader, and then removes only what is gone',
    withTasks(
      7,
      async (rig) => {
        const { api, db, sync, requests } = rig;
        await sync.syncNow();
        api.delete('tasks', 1);
        requests.length = 0;
        failThird(rig, 503);
        expect((await sync.syncNow()).state).toBe('error');
        expect((await rig.newManager().syncNow()).state).toBe('idle');
        expect([requests, await db.count('tasks')]).toEqual([[...pages(1, 2, 3, 3), 'GET /tasks/1'], 6]);
        await sync.syncNow();
        expect(requests.slice(5)).toEqual(pages(1, 2, 3));
      },
      { pageSize: 2 },
    ),
  );

  it(
    'gets through a rate limit that no whole pass fits',
    withTasks(
      10,
      async ({ db, sync, run }) => {
        await Promise.all([run(), sync.whenPulled()]);
        expect(await db.count('tasks')).toBe(10);
      },
      { pageSize: 2, rateLimit: { requests: 2, per: 1000 } },
    ),
  );

  it.each([
    ['is gone', 400, 1, [1, 2, 3, 1, 2, 3]],
    ['fails five times', 500, 5, [1, 2, 3, 3, 3, 3, 3, 1, 2, 3]],
  ])('begins again if that page %s', (_name, status, times, expected) =>
    withTasks(
      6,
      async (rig) => {
        failThird(rig, status, times);
        await rig.run();
        expect(rig.requests).toEqual(pages(...expected));
      },
      { pageSize: 2 },
    )(),
  );
});

describe('a list of summaries', () => {
  const summarised = (count, body, crud = {}) =>
    withTasks(count, body, { summaries: ['title'], ...crud }, { list: 'summaries' });
  const lookupsIn = (requests) => requests.splice(0).filter((line) => /\/\d/.test(line));

  it(
    'has a document fetched when its summary is new or has changed, also across leaders',
    summarised(2, async ({ api, db, sync, requests, newManager }) => {
      await sync.syncNow();
      expect(lookupsIn(requests)).toEqual(['GET /tasks/1', 'GET /tasks/2']);
      api.put('tasks', { id: 2, title: 'new', text: 'longer' });
      await newManager().syncNow();
      expect(lookupsIn(requests)).toEqual(['GET /tasks/2']);
      expect(await db.getAll('tasks')).toMatchObject([{ text: 'long' }, { text: 'longer' }]);
    }),
  );

  it(
    "has it fetched when another device has undone this one's edit of the summary",
    summarised(1, async ({ api, db, edit, run, sync }) => {
      await run(100);
      await edit('tasks', 1, { title: 'mine' });
      await run(100);
      api.put('tasks', { id: 1, title: 't1', text: 'theirs' });
      await sync.syncNow();
      expect(await db.get('tasks', 1)).toMatchObject({ title: 't1', text: 'theirs' });
    }),
  );

  it(
    'has it fetched when an id that it refers to has got another key',
    summarised(0, async ({ api, db, sync, run }) => {
      await db.add('tasks', { id: -1, title: 'target' });
      await run(100);
      api.put('tasks', { title: 'referrer', related: [1] });
      await sync.syncNow();
      await db.delete('tasks', -1);
      await run(100);
      api.put('tasks', { id: 1, title: 'given out again' });
      await sync.syncNow();
      expect((await db.get('tasks', 2)).related).toEqual([1]);
    }),
  );

  it(
    'keeps what it has fetched when a rate limit stops it',
    summarised(
      12,
      async ({ db, run }) => {
        await run(10_000);
        expect((await db.getAll('tasks')).map(({ text }) => text)).toEqual(Array(12).fill('long'));
      },
      { rateLimit: { requests: 4, per: 1000 } },
    ),
  );

  it(
    'stores no summary from the second reading that confirms deletes',
    withTasks(
      2,
      async ({ db, sync, link }) => {
        await sync.syncNow();
        const { reply } = link;
        link.reply = async () => ((link.reply = reply), Response.json([]));
        await sync.syncNow();
        expect(await db.getAll('tasks')).toMatchObject([{ text: 'long' }, { text: 'long' }]);
      },
      { summaries: ['title'] },
      { list: 'summaries' },
      { stores: { tasks: { params: { text: 'long' } } } },
    ),
  );
});

it(
  'a row that is marked as deleted leaves the device, and rejects its pending edit',
  withTasks(
    2,
    async ({ api, db, sync, edit, run, rejected }) => {
      await sync.syncNow();
      for (const id of [1, 2]) api.put('tasks', { ...api.get('tasks', id), gone: true });
      await edit('tasks', 2, { title: 'mine' });
      await run();
      expect([await db.count('tasks'), await rejected()]).toEqual([0, [expect.stringContaining('deleted')]]);
    },
    {},
    { isDeleted: (row) => row.gone },
  ),
);
