// Only a change that may have been applied is looked for among the backend's copies.
import { json, scenario } from '../../support/sync-rig.js';
import { scenario as crudScenario } from '../ids/rig.js';

const conflict = ({ base, local, remote }) => ({ ...remote, left: remote.left + local.left - base.left });

describe("another device's equal edit", () => {
  it.each([
    ['no request', undefined],
    ['a 401 and a reload', 401],
    ['a 429 and a reload', 429],
  ])('is a conflict after %s', (_, status) =>
    scenario(
      async ({ sync, backend, pulled, edit, newTab }) => {
        await pulled({ id: 1, left: 5 });
        await edit(1, { left: 4 });
        backend.intercept = ({ method }) => (method === 'PUT' ? json(status!) : undefined);
        if (status) await sync.syncNow();
        backend.intercept = () => undefined;
        backend.write('items', { id: 1, left: 4 });
        await (await newTab()).sync.syncNow();
        expect(backend.get(1).left).toBe(3);
      },
      { conflict },
    )(),
  );

  it(
    'is taken for its own after a lost reply, also if a 429 and a reload follow',
    scenario(
      async ({ sync, backend, pulled, edit, newTab }) => {
        await pulled({ id: 1, left: 5 });
        await edit(1, { left: 4 });
        backend.intercept = ({ method }, handle) => (method === 'PUT' ? (handle(), json(502)) : undefined);
        await sync.syncNow();
        backend.intercept = ({ method }) => (method === 'PUT' ? json(429) : undefined);
        await sync.syncNow();
        backend.intercept = () => undefined;
        await (await newTab()).sync.syncNow();
        expect(backend.get(1).left).toBe(4);
      },
      { conflict },
    ),
  );

  it(
    'is a conflict where only the read before a write has failed',
    crudScenario(
      async ({ api, sync, edit }) => {
        api.put('tasks', { left: 5 });
        await sync.syncNow();
        await edit('tasks', 1, { left: 4 });
        const end = api.fail('network');
        await sync.syncNow();
        end();
        api.put('tasks', { id: 1, left: 4 });
        await sync.syncNow();
        expect(api.get('tasks', 1).left).toBe(3);
      },
      { conflict },
    ),
  );
});

it.each([401, 429])("does not take another user's equal row for a create that got a %i", (status) =>
  crudScenario(async ({ api, db, sync, run, delayReply }) => {
    api.fail(status, { when: { operation: 'add' }, times: 1 });
    delayReply('POST /tasks', 1000);
    await db.add('tasks', { id: 'mine', title: 'coffee' });
    await run(100);
    // A poll sees it while the request is under way.
    api.put('tasks', { title: 'coffee' });
    void sync.syncNow();
    await run(10_000);
    await sync.syncNow();
    expect(await db.getAll('tasks')).toMatchObject([{ id: 1 }, { id: 'mine', remoteId: 2 }]);
  })(),
);

describe('after a leader has ended in mid-request', () => {
  async function endWhileSending({ sync, backend, pulled, edit, run }) {
    await pulled({ id: 1, left: 5 }, { id: 2, left: 5 });
    for (const id of [1, 2]) await edit(id, { left: 4 });
    backend.latency = ({ method }) => (method === 'PUT' ? 2000 : 10);
    await run(1000);
    sync.stop();
    backend.latency = () => 10;
  }
  const options = { conflict: 'server-wins', concurrency: 1 } as const;

  it(
    'only the change that was under way is looked for',
    scenario(async (rig) => {
      await endWhileSending(rig);
      await rig.sleep(2000);
      rig.backend.write('items', { id: 2, left: 4 });
      await rig.run(5000);
      expect((await rig.rejected()).map(({ key }) => key)).toEqual([2]);
    }, options),
  );

  it(
    'a leader of 0.2.0 finds that change among those that may have been sent',
    scenario(async (rig) => {
      await endWhileSending(rig);
      const [underWay] = await rig.db.getAllKeys('_local_changes');
      expect((await rig.db.get('_local_offsets', ['push'])).unmarked).toBe(underWay);
    }, options),
  );
});
