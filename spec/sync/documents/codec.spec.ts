import { SyncManager } from '../../../lib/index.js';
import { createMemoryBackend } from '../../../lib/testing/index.js';
import { openTestDB } from '../../support/database.js';
import { json, scenario } from '../../support/sync-rig.js';
import { until } from '../../support/until.js';

const DUE = '2030-01-02T03:04:05.000Z';
const dates = { stores: { items: { dates: ['due', 'visits.*.at'] } } };
const tags = {
  encode: ({ id, tags, count }) => ({ id, tag_list: [...tags], count: `${count}` }),
  decode: ({ tag_list, count }) => ({ tags: new Set(tag_list.map(String)), count: BigInt(count) }),
};
const warnings = (events) => events.filter(({ type }) => type === 'warning').map(({ message }) => message);

afterEach(() => jest.restoreAllMocks());

it(
  'makes dates of ISO text at the listed paths, and leaves other values alone',
  scenario(async ({ db, pulled }) => {
    await pulled({
      id: 1,
      due: DUE,
      other: DUE,
      visits: [{ at: DUE }, { at: null }, { at: 'Room 101' }, {}],
    });
    const { due, other, visits } = await db.get('items', 1);
    expect([due.toISOString(), other, visits[0].at.toISOString()]).toEqual([DUE, DUE, DUE]);
    expect(visits.slice(1)).toEqual([{ at: null }, { at: 'Room 101' }, {}]);
  }, dates),
);

it('decodes the copies of replies, of conflicts and of the feed', async () => {
  const backend = createMemoryBackend();
  const db = await openTestDB();
  const conflict = jest.fn(({ remote }) => remote);
  new SyncManager(db, backend.url, { ...dates, fetch: backend.fetch, live: true, conflict }).start();
  const dueOf = async () => (await db.get('items', 1)).due.getTime();

  await db.add('items', { id: 1, due: new Date(1) });
  await until(async () => expect((await db.get('items', 1)).updatedAt).toBeDefined());
  expect(await dueOf()).toBe(1);
  backend.put('items', { id: 1, due: new Date(2) });
  await until(async () => expect(await dueOf()).toBe(2));
  backend.conflict('items', 1, { due: new Date(3) });
  await db.put('items', { ...(await db.get('items', 1)), title: 'mine' });
  await until(() => expect(conflict.mock.calls[0][0].remote.due.getTime()).toBe(3));
});

it(
  'warns once of each Date that would come back as text',
  scenario(async ({ db, sync, events }) => {
    const warn = jest.spyOn(console, 'warn').mockImplementation(() => {});
    for (const id of [1, 2]) {
      await db.add('items', { id, due: new Date(), steps: [{ at: new Date() }, { at: new Date() }] });
      await sync.syncNow();
    }
    expect(warnings(events)).toEqual([expect.stringMatching(/"steps\.\*\.at".*stores\.items\.dates/)]);
    expect(warn).toHaveBeenCalledTimes(1);
  }, dates),
);

it(
  "encodes and decodes, keeps the key and sync's own fields, and merges what did not change",
  scenario(
    async ({ db, sync, backend, pulled, edit }) => {
      await pulled({ id: 1, tag_list: ['a'], count: '1' });
      expect(await db.get('items', 1)).toMatchObject({ id: 1, version: 1, updatedAt: 1 });
      backend.write('items', { id: 1, tag_list: ['a', 'theirs'], count: '1' });
      await edit(1, { count: 2n ** 60n });
      await sync.syncNow();
      expect(backend.get(1)).toMatchObject({ tag_list: ['a', 'theirs'], count: `${2n ** 60n}`, version: 3 });
      expect([...(await db.get('items', 1)).tags]).toEqual(['a', 'theirs']);
    },
    { conflict: 'merge', stores: { items: tags } },
  ),
);

it(
  'rejects what encode throws on, and leaves out with a warning what decode throws on, but never a tombstone',
  scenario(
    async ({ db, sync, pulled, rejected, events }) => {
      await pulled({ id: 1 }, { id: 2, tag_list: [], count: 0 }, { id: 3, tag_list: [], count: 0 });
      await pulled({ id: 3, version: -1 });
      await db.add('items', { id: 4 });
      await sync.syncNow();
      expect(await db.getAllKeys('items')).toEqual([2]);
      expect(warnings(events)).toEqual([expect.stringContaining('Left out "1", as decode failed')]);
      expect(await rejected()).toMatchObject([{ key: 4, cause: { reason: 'unsendable' } }]);
    },
    { stores: { items: tags } },
  ),
);

it(
  'recognises its own encoded write in a conflict',
  scenario(
    async ({ db, backend, run, rejected }) => {
      backend.intercept = (request, handle) =>
        request === backend.pushes()[0] ? (handle(), json(502)) : undefined;
      await db.add('items', { id: 1, tags: new Set(['a']), count: 1n });
      await run();
      expect([backend.lines(), await rejected()]).toEqual([['POST /items 502', 'POST /items 409'], []]);
    },
    { stores: { items: tags } },
  ),
);

it(
  'gives a store its own policy and interval, and never polls one that is only pushed',
  scenario(
    async ({ db, backend, run, rejected }) => {
      for (const store of ['items', 'notes']) {
        backend.write(store, { id: 1, version: 5 });
        await db.put(store, { id: 1, mine: true });
      }
      await db.add('logs', { id: 1 });
      await run(10_000);
      expect((await rejected()).map(({ storeName }) => storeName)).toEqual(['notes']);
      expect([backend.get(1).mine, backend.get(1, 'logs').version]).toEqual([true, 1]);
      const lastPollOf = (store) => backend.polls().findLast((poll) => poll.store === store)?.at;
      expect([lastPollOf('items') < 1000, lastPollOf('notes') > 8000, lastPollOf('logs')]).toEqual([
        true,
        true,
        undefined,
      ]);
    },
    { stores: { notes: { conflict: 'server-wins', fetchInterval: 1000 }, logs: { pull: false } } },
    { items: { keyPath: 'id' }, notes: { keyPath: 'id' }, logs: { keyPath: 'id' } },
  ),
);

it.each([
  [{ dates: 'due' }, 'stores.items.dates must be a list of paths, not due'],
  [{ encode: {} }, 'stores.items.encode must be a function'],
  [{ conflict: 'mine' }, 'stores.items.conflict must be last-write-wins'],
  [{ fetchInterval: -1 }, 'stores.items.fetchInterval must be at least 0'],
  [{ params: { site: null } }, 'stores.items.params.site must be a string'],
])('refuses the options %j for a store', async (items: any, message) => {
  const db = await openTestDB();
  expect(() => new SyncManager(db, '/api', { stores: { items } })).toThrow(message);
});
