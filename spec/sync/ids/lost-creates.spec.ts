import { holdsSentFields } from '../../../lib/sync/ids/lost-creates.js';
import { scenario } from './rig.js';

const firstAdd = { when: { operation: 'add' as const }, times: 1 };

it.each([
  [{ title: ' a ' }, { id: 1, title: 'a', done: false }, true],
  [{ price: 5 }, { price: '5.00' }, true],
  [{ note: '' }, { note: null }, true],
  [{ due: '2025-01-01T10:00:00.400Z' }, { due: '2025-01-01T11:00:00+01:00' }, true],
  [{ title: 'a', unknown: 1 }, { title: 'a' }, true],
  [{ title: 'a', done: true }, { title: 'a', done: false }, false],
  [{ unknown: 1 }, { title: 'a' }, false],
])('takes %j to be stored as %j: %s', (sent, stored, expected) => {
  expect(holdsSentFields(stored, sent)).toBe(expected);
});

it.each([
  ['lost-reply', 1],
  ['network', 2],
  [502, 2],
] as const)('makes a document once after the failure %s', (failure, requests) =>
  scenario(async ({ api, db, sync, run, writes }) => {
    api.put('tasks', { title: 'a' });
    await sync.syncNow();
    api.fail(failure, firstAdd);
    await db.add('tasks', { id: 'new', title: 'a' });
    await run();
    expect([api.getAll('tasks').length, writes().length]).toEqual([2, requests]);
    expect(await db.getAll('tasks')).toMatchObject([{ id: 1 }, { id: 'new', remoteId: 2 }]);
  })(),
);

it(
  'shows no twin when a poll overtakes the reply',
  scenario(
    async ({ db, run, delayReply }) => {
      delayReply('POST /tasks', 3000);
      await db.add('tasks', { id: 'new', title: 'a' });
      await run(2000);
      expect(await db.getAllKeys('tasks')).toEqual(['new']);
      await run();
      expect(await db.getAll('tasks')).toMatchObject([{ id: 'new', remoteId: 1 }]);
    },
    { fetchInterval: 500 },
  ),
);

it(
  'does not take one of two alike documents for the other',
  scenario(async ({ api, db, run, delayReply }) => {
    await run(100);
    api.fail('network', firstAdd);
    delayReply('POST /tasks', 3000);
    await db.add('tasks', { id: 'first', title: 'a' });
    await db.add('tasks', { id: 'second', title: 'a', done: true });
    await run(10_000);
    expect(api.getAll('tasks')).toEqual([
      { id: 1, title: 'a' },
      { id: 2, title: 'a', done: true },
    ]);
    expect(await db.getAllKeys('tasks')).toEqual(['first', 'second']);
  }),
);

it(
  'does not take for it an alike document that was deleted while the page travelled',
  scenario(async ({ api, db, sync, run, delayReply }) => {
    api.put('tasks', { title: 'a' });
    await run(100);
    delayReply('GET /tasks', 1000);
    void sync.syncNow();
    await run(100);
    await db.delete('tasks', 1);
    await run(100);
    api.fail('network', firstAdd);
    await db.add('tasks', { id: 'new', title: 'a' });
    await run();
    expect(api.getAll('tasks')).toEqual([{ id: 2, title: 'a' }]);
  }),
);

it(
  'finds a document that the first poll missed, as pages shifted',
  scenario(async ({ api, db, link, run }) => {
    await run(100);
    const { reply } = link;
    link.reply = async () => {
      link.reply = reply;
      return Response.json([]);
    };
    api.fail('lost-reply', firstAdd);
    await db.add('tasks', { id: 'new', title: 'a' });
    await run();
    expect(api.getAll('tasks')).toHaveLength(1);
  }),
);

it(
  'rejects a create that gets a 404 again after a poll',
  scenario(async ({ api, db, run, rejected, writes }) => {
    api.fail(404, { when: { operation: 'add' } });
    await db.add('tasks', { id: 'new', title: 'a' });
    await run();
    expect([await rejected(), writes().length]).toEqual([[expect.stringContaining('404')], 2]);
  }),
);

it(
  'finds a document whose id is the key of one that was acknowledged while the page travelled',
  scenario(async ({ api, db, run, delayReply }) => {
    await run(100);
    api.fail('lost-reply', firstAdd);
    delayReply('GET /tasks', 1000);
    await db.add('tasks', { id: 'lost', title: 'a' });
    await run(500);
    await db.add('tasks', { id: 1, title: 'b' });
    await run();
    expect(api.getAll('tasks').map(({ title }) => title)).toEqual(['a', 'b']);
  }),
);

describe('a create that is acknowledged without its id', () => {
  const withoutBody = async (line: string, response: Response) =>
    line.startsWith('POST') ? new Response(null, { status: 204 }) : response;

  it(
    'is found by a poll',
    scenario(async ({ db, link, run, writes }) => {
      link.reply = withoutBody;
      await db.add('tasks', { id: 'new', title: 'a' });
      await run();
      expect([await db.getAll('tasks'), writes()]).toMatchObject([
        [{ id: 'new', remoteId: 1 }],
        ['add tasks'],
      ]);
    }),
  );

  it(
    'is rejected, and not made again, if no poll finds it',
    scenario(async ({ api, db, link, run, rejected, writes }) => {
      link.reply = (line, response) => {
        if (line.startsWith('POST')) api.put('tasks', { id: 1, title: 'Rewritten' });
        return withoutBody(line, response);
      };
      await db.add('tasks', { id: 'new', title: 'a' });
      await run();
      expect([await rejected(), writes()]).toEqual([
        [expect.stringContaining('without telling its id')],
        ['add tasks'],
      ]);
      expect(await db.getAll('tasks')).toMatchObject([{ id: 1, title: 'Rewritten' }]);
    }),
  );

  it(
    'is done in a store that is only pushed',
    scenario(
      async ({ db, link, run, pending, rejected, writes }) => {
        link.reply = withoutBody;
        await db.add('tasks', { id: 'new', title: 'a' });
        await run();
        expect([await pending(), await rejected(), writes()]).toEqual([0, [], ['add tasks']]);
      },
      { stores: { tasks: { pull: false } } },
    ),
  );
});

it.each([
  ['its own key', 1, []],
  ["another document's key", 'new', [{ id: 1, title: 'other' }]],
])('finds a document that a pulled one referred to first, when its id is %s', (_name, key, others) =>
  scenario(async ({ api, db, link, sync, run, sleep }) => {
    await run(100);
    link.reply = async (line, response) => {
      if (line === 'POST /tasks' && !api.getAll('projects').length) {
        api.put('projects', { lead: 1 });
        throw new TypeError('Failed to fetch');
      }
      if (line === 'GET /tasks') await sleep(1000);
      return response;
    };
    for (const task of [{ id: key, title: 'mine' }, ...others]) await db.add('tasks', task);
    await run(50);
    void sync.syncNow();
    await run(10_000);
    await sync.syncNow();
    expect(api.getAll('tasks').filter(({ title }) => title === 'mine')).toHaveLength(1);
    expect(await db.getAll('tasks')).toHaveLength(1 + others.length);
    expect(await db.get('projects', 1)).toMatchObject({ lead: key });
  })(),
);
