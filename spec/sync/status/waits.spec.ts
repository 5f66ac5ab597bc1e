// What a change waits for, and what ends a wait.
import { firstValueFrom, first } from 'rxjs';
import { json, scenario } from '../../support/sync-rig.js';
import { scenario as crudScenario } from '../ids/rig.js';

const waitsOn = async (sync) =>
  (
    await firstValueFrom<any[]>(
      sync.pendingDocuments$.pipe(first((all: any[]) => all.some((one) => one.waitsFor))),
    )
  ).map(({ waitsFor }) => waitsFor);

it(
  'shows a wait for a poll, for earlier changes and for the app, in any tab',
  scenario(
    async ({ db, backend, pulled, edit, run, newTab }) => {
      await pulled({ id: 1 });
      backend.write('items', { id: 1, theirs: true });
      const statuses = { 2: 404, 3: 400 };
      backend.intercept = ({ method, body }) =>
        method === 'GET' ? json(500) : statuses[body.id] && json(statuses[body.id]);
      await db.add('items', { id: 2 });
      await db.add('items', { id: 3 });
      await edit(1, { mine: true });
      await run();
      expect(await waitsOn((await newTab()).sync)).toEqual([
        { is: 'poll', storeName: 'items', because: 'refusal', status: 404 },
        { is: 'earlier-changes' },
        { is: 'app' },
      ]);
    },
    { conflict: () => new Promise(() => {}) },
  ),
);

it(
  'shows the create that a reference waits for',
  crudScenario(async ({ api, db, sync, run }) => {
    api.fail(429, { when: { operation: 'add' } });
    await db.add('projects', { id: 'garden' });
    await db.add('tasks', { id: 'dig', project: 'garden' });
    await run(500);
    expect(await waitsOn(sync)).toEqual([
      undefined,
      { is: 'change', id: 1, storeName: 'projects', key: 'garden' },
    ]);
  }),
);

const silence = () => Promise.reject(new TypeError('Failed to fetch'));
const SLOW_RETRY = { retry: { min: 60_000, max: 60_000 }, fetchInterval: 500 };

it(
  "ends a poll's backoff when a push gets an answer",
  scenario(
    async ({ backend, pulled, edit, run }) => {
      await pulled({ id: 1 });
      backend.intercept = silence;
      await run();
      backend.write('items', { id: 1, theirs: true });
      backend.intercept = ({ method, body }) => (method === 'PUT' && !body.theirs ? json(409) : undefined);
      await edit(1, { mine: true });
      await run();
      expect(backend.get(1)).toMatchObject({ mine: true, theirs: true });
    },
    { ...SLOW_RETRY, conflict: 'merge' },
  ),
);

it(
  "ends a change's backoff when a poll gets an answer, but only once if it alone stays silent",
  scenario(async ({ db, backend, run }) => {
    backend.intercept = ({ method }) => (method === 'POST' ? silence() : undefined);
    await run(100);
    await db.add('items', { id: 1 });
    await run(10_000);
    expect(backend.pushes()).toHaveLength(2);
  }, SLOW_RETRY),
);

it(
  'polls once for a syncNow() without start()',
  scenario(async ({ sync, backend }) => {
    expect((await sync.syncNow()).state).toBe('idle');
    expect(backend.polls()).toHaveLength(1);
  }),
);
