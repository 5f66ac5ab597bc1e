import { restBackend } from '../../../lib/backend/rest/index.js';
import { holdsSentFields } from '../../../lib/sync/ids/lost-creates.js';
import { scenario } from './rig.js';

it('a lost create is found through what an API does to its values', () => {
  const sent = {
    done: false,
    title: ' a',
    cost: 1.5,
    at: '2030-01-05T10:00:00.000Z',
    project: 3,
    lines: [{ n: 1 }],
  };
  const stored = {
    done: 0,
    title: 'a',
    cost: '1.50',
    at: '2030-01-05 10:00:00',
    project: { id: 3 },
    lines: [{ id: 9, n: 1 }],
  };
  expect([holdsSentFields(stored, sent), holdsSentFields({ ...stored, project: { id: 4 } }, sent)]).toEqual([
    true,
    false,
  ]);
});

describe('with a marker', () => {
  const marked = (body) => scenario(body, {}, {}, { marker: 'ref' });

  it(
    "a create that the API rewrites is found, and another device's equal one is not taken for it",
    marked(async ({ api, db, link, run }) => {
      api.put('tasks', { title: 'draft', ref: null });
      link.reply = async (line, response) => {
        if (line !== 'POST /tasks') return response;
        api.put('tasks', { ...api.get('tasks', 2), title: 'INV-1' });
        return new Response(null, { status: 504 });
      };
      api.delay(100, { operation: 'fetch' });
      await db.add('tasks', { id: -1, title: 'draft' });
      await run();
      expect([await db.get('tasks', -1), api.getAll('tasks').length]).toMatchObject([
        { remoteId: 2, title: 'INV-1' },
        2,
      ]);
    }),
  );

  it(
    'each attempt at a create sends the same UUID, and a copy of a document gets its own',
    marked(async ({ api, db, run }) => {
      api.fail(503, { when: { operation: 'add' }, times: 1 });
      await db.add('tasks', { id: -1 });
      await run();
      await db.add('tasks', { ...(await db.get('tasks', -1)), id: -2 });
      await run();
      const [first, again, copy] = api.calls
        .filter(({ operation }) => operation === 'add')
        .map(({ value }) => value.ref);
      expect(first).toMatch(/^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/);
      expect([again === first, copy === first]).toEqual([true, false]);
    }),
  );

  it(
    "the twin of a browser's own resend is reported once, and so is a list without the field",
    marked(async ({ api, sync, warnings }) => {
      for (const ref of ['a', 'b', 'a', null, null]) api.put('tasks', { ref });
      api.put('projects', {});
      for (let poll = 0; poll < 2; poll++) await sync.syncNow();
      expect(warnings().sort()).toEqual([
        expect.stringMatching('"1" and "3" of "tasks"'),
        expect.stringMatching('"projects".*option marker'),
      ]);
    }),
  );
});

it(
  'idempotencyHeader sends one key with all attempts at a write, and another with the next write',
  scenario(
    async ({ api, db, edit, run }) => {
      for (const operation of ['add', 'put', 'delete'] as const)
        api.fail(503, { when: { operation }, times: 1 });
      await db.add('tasks', { id: -1 });
      await edit('tasks', -1, { done: true });
      await db.delete('tasks', -1);
      await run();
      const keys = api.calls
        .filter(({ operation }) => operation !== 'fetch')
        .map(({ headers }) => headers.get('X-Key'));
      expect(keys.map((key) => key && keys.indexOf(key))).toEqual([0, 0, 2, 2, 4, 4]);
    },
    {},
    {},
    { idempotencyHeader: 'X-Key' },
  ),
);

it(
  'a create that timed out gets twice the time, and push is told that it may have been applied',
  scenario(async ({ api, db, newManager, sleep }) => {
    const backend = restBackend(api.url);
    const attempts: unknown[] = [];
    const push = (change, context) => (
      attempts.push([context.requestTimeout, change.mayBeApplied]),
      backend.push(change, context)
    );
    api.delay(3000, { operation: 'add' });
    await db.add('tasks', { id: -1 });
    newManager({ requestTimeout: 1000 }, { ...backend, push }).start();
    await sleep(10_000);
    expect([attempts, api.getAll('tasks').length]).toEqual([
      [
        [1000, false],
        [2000, true],
        [4000, true],
      ],
      1,
    ]);
  }),
);
