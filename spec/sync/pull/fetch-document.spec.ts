import { json, scenario as plainScenario } from '../../support/sync-rig.js';
import { scenario } from '../ids/rig.js';

it(
  'syncNow polls only the store that it is given, and takes an event for none',
  scenario(async ({ sync, run, requests }) => {
    await run(100);
    await sync.syncNow('tasks');
    expect(requests.splice(0).slice(2)).toEqual(['GET /tasks']);
    await sync.syncNow({ type: 'click' } as any);
    expect(requests).toEqual(['GET /projects', 'GET /tasks']);
    await expect(sync.syncNow('task')).rejects.toThrow('"task" is no store that is pulled');
  }),
);

describe('refresh', () => {
  it(
    'fetches one document by its id, from any tab, and leaves a pending edit in the row',
    scenario(async ({ api, db, edit, run, requests, newManager }) => {
      await db.add('tasks', { id: -1, title: 'a' });
      await run(100);
      api.put('tasks', { id: 1, title: 'theirs' });
      api.put('tasks', { id: 2, title: 'unseen' });
      requests.length = 0;
      const follower = newManager();
      expect([await follower.refresh('tasks', -1), await follower.refresh('tasks', 2)]).toMatchObject([
        { id: -1, title: 'theirs' },
        { id: 2, title: 'unseen' },
      ]);
      expect(requests).toEqual(['GET /tasks/1', 'GET /tasks/2']);

      api.hold({ operation: 'write' });
      await edit('tasks', -1, { title: 'mine' });
      expect(await follower.refresh('tasks', -1)).toMatchObject({ title: 'mine' });
    }),
  );

  it(
    'removes a document that is gone, sends no key that has no id, and rejects without an answer',
    scenario(async ({ api, db, sync, run, requests }) => {
      for (const title of ['a', 'b']) api.put('tasks', { title });
      await run(100);
      api.delete('tasks', 1);
      expect(await sync.refresh('tasks', 1)).toBeUndefined();

      api.expireSession();
      await db.add('tasks', { id: -1 });
      expect(await sync.refresh('tasks', -1)).toMatchObject({ id: -1 });
      await expect(sync.refresh('tasks', 2)).rejects.toMatchObject({ status: 403 });
      expect([await db.count('tasks'), requests.includes('GET /tasks/-1')]).toEqual([2, false]);
    }),
  );

  it(
    'does not put an older copy over the one that a page has brought meanwhile',
    plainScenario(async ({ db, sync, backend, pulled, run, sleep }) => {
      await pulled({ id: 1, label: 'old' });
      await run();
      backend.intercept = async ({ key }, handle) => {
        if (!key) return undefined;
        const response = handle();
        backend.write('items', { id: 1, label: 'new' });
        await Promise.all([sync.syncNow(), sleep(500)]);
        return response;
      };
      await sync.refresh('items', 1);
      expect(await db.get('items', 1)).toMatchObject({ label: 'new' });
    }),
  );

  it(
    'polls where the backend gives checkpoints, so that a restore is noticed',
    plainScenario(async ({ sync, backend, run }) => {
      backend.intercept = () => json(200, { data: [], hasMore: false, checkpoint: 'a' });
      await run();
      backend.log.length = 0;
      await sync.refresh('items', 1);
      expect(backend.log.map(({ path }) => path)).toEqual(['/items']);
    }),
  );
});
