import { firstValueFrom } from 'rxjs';
import { restBackend, type RestOptions } from '../../../lib/backend/rest/index.js';
import { SyncManager } from '../../../lib/index.js';
import { openTestDB } from '../../support/database.js';
import {
  startDjango,
  startFastApi,
  startFeathers,
  startJsonServer,
  startLaravel,
  startRails,
  type RunningServer,
} from '../../support/rest/servers.js';
import { until } from '../../support/until.js';
import { itConforms } from '../conformance.js';

/** Runs a server for the enclosing `describe`, empties it before each test, and runs the conformance suite on it. */
function useServer(start: () => Promise<RunningServer>, projectField: string, options: RestOptions = {}) {
  let server: RunningServer;
  const slash = options.trailingSlash ? '/' : '';
  const backendWith = (more?: RestOptions) =>
    restBackend(server.url, { references: { tasks: { [projectField]: 'projects' } }, ...options, ...more });

  async function call(method: string, path: string, body?: object) {
    const headers = { 'Content-Type': 'application/json', Accept: 'application/json' };
    const response = await fetch(`${server.url}/${path}${slash}`, {
      method,
      headers,
      body: JSON.stringify(body),
    });
    expect([path, response.ok]).toEqual([path, true]);
    return response.status === 204 ? undefined : response.json();
  }

  /** The first page, which is all that a test leaves, or else is read again after it is deleted. */
  async function list(store: string): Promise<any[]> {
    const body = await call('GET', store);
    return body.results ?? body.data ?? body;
  }

  beforeAll(async () => void (server = await start()));
  afterAll(() => server?.stop());
  beforeEach(async () => {
    for (const store of ['tasks', 'projects']) {
      for (let rows = await list(store); rows.length; rows = await list(store)) {
        for (const { id } of rows) await call('DELETE', `${store}/${id}`);
      }
    }
  });
  itConforms(async () => ({ connect: () => backendWith(), list, projectField }));

  /** A device that has synced once. `before` runs before each later request. */
  async function device(more?: RestOptions, syncOptions = {}) {
    const db = await openTestDB({ projects: { keyPath: 'id' }, tasks: { keyPath: 'id' } });
    const link = { requests: [] as string[], before: async (_line: string): Promise<unknown> => undefined };
    const sync = new SyncManager(db, backendWith(more), {
      ...syncOptions,
      async fetch(url, init) {
        link.requests.push(`${init.method} ${url.slice(server.url.length)}`);
        await link.before(link.requests.at(-1)!);
        return fetch(url, init);
      },
    });
    await sync.syncNow();
    link.requests.length = 0;
    const drain = () => until(async () => expect(await sync.syncNow()).toMatchObject({ pending: 0 }));
    return { db, sync, link, drain };
  }

  async function addTasks(count: number) {
    const tasks = [];
    for (let i = 0; i < count; i++) tasks.push(await call('POST', 'tasks', { title: `task ${i}` }));
    return tasks;
  }

  return { call, list, device, addTasks, url: () => server.url };
}

describe('json-server', () => {
  const { call, list, device, addTasks } = useServer(startJsonServer, 'projectId');

  it('follows the Link header', async () => {
    await addTasks(5);
    const { db } = await device({
      path: (store, id) => (id === undefined ? `/${store}?_page=1&_limit=2` : undefined),
    });
    expect(await db.count('tasks')).toBe(5);
  });

  it('does not take a new document for the deleted one whose id it got', async () => {
    const { db, drain } = await device();
    await db.add('tasks', { id: 'old', title: 'old' });
    await drain();
    await call('DELETE', 'tasks/1');
    await db.add('tasks', { id: 'new', title: 'new' });
    await drain();
    await drain();
    expect(await db.getAll('tasks')).toMatchObject([{ id: 'new', title: 'new', remoteId: 1 }]);
  });

  it('rejects a create whose key is taken, where the answer is a 500', async () => {
    const log = jest.spyOn(console, 'error').mockImplementation();
    const { db, sync, drain } = await device({ clientKeys: true });
    await db.add('tasks', { id: 'a', title: 'mine' });
    await call('POST', 'tasks', { id: 'a', title: 'theirs' });
    await drain();
    expect(await firstValueFrom(sync.rejected$)).toMatchObject([{ cause: { reason: 'exists' } }]);
    expect(await list('tasks')).toEqual([{ id: 'a', title: 'theirs' }]);
    log.mockRestore();
  });
});

describe('Feathers', () => void useServer(startFeathers, 'projectId'));

describe('Django REST Framework', () => {
  const { call, list, device, addTasks, url } = useServer(startDjango, 'project', { trailingSlash: true });

  it('keeps a row that a delete between two pages shifts out of the pass', async () => {
    const tasks = await addTasks(12);
    const { db, sync, link } = await device();
    link.before = async (line) => line.endsWith('page=2') && call('DELETE', `tasks/${tasks[0].id}`);
    await sync.syncNow();
    expect(await db.get('tasks', tasks[10].id)).toMatchObject({ title: 'task 10' });
  });

  it('lists a refused parent with its field errors, and its child with it', async () => {
    const { db, sync, drain } = await device();
    await db.add('projects', { id: 'long', name: 'x'.repeat(41) });
    await db.add('tasks', { id: 'child', title: 'child', project: 'long' });
    await drain();
    expect(await firstValueFrom(sync.rejected$)).toMatchObject([
      { key: 'long', cause: { reason: 'refused', status: 400, body: { name: [expect.any(String)] } } },
      { key: 'child' },
    ]);
  });

  it('keeps a create that was redirected to the list, and names the missing option', async () => {
    await addTasks(1);
    const { db, sync } = await device({ trailingSlash: false });
    await db.add('tasks', { id: 'new', title: 'new' });
    expect(await sync.syncNow()).toMatchObject({
      pending: 1,
      lastError: { message: expect.stringMatching('trailingSlash') },
    });
    expect(await list('tasks')).toHaveLength(1);
  });

  it('asks for what changed, and finds a delete within ten polls', async () => {
    const [edited, deleted] = await addTasks(2);
    const { db, sync, link } = await device({
      changedSince: { param: 'updated_at__gte', field: 'updated_at' },
    });
    await call('PATCH', `tasks/${edited.id}`, { done: true });
    await call('DELETE', `tasks/${deleted.id}`);
    await sync.syncNow();
    expect(link.requests).toContainEqual(expect.stringMatching(/^GET \/tasks\/\?updated_at__gte=\d{4}/));
    expect(await db.getAll('tasks')).toMatchObject([{ done: true }, { id: deleted.id }]);
    for (let poll = 0; poll < 10; poll++) await sync.syncNow();
    expect(await db.getAllKeys('tasks')).toEqual([edited.id]);
  });

  describe('with session authentication', () => {
    let headers: Record<string, string>;
    const backend = () =>
      restBackend(`${url()}/private`, {
        trailingSlash: true,
        references: { tasks: { project: 'projects' } },
      });

    /** Keeps the cookies as a browser would, and sends the CSRF token as an app does. */
    async function signIn() {
      const cookies = (await fetch(`${url()}/sign-in/`)).headers
        .getSetCookie()
        .map((line) => line.split(';')[0]);
      const token = cookies.find((cookie) => cookie.startsWith('csrftoken='))!.split('=')[1];
      headers = { Cookie: cookies.join('; '), 'X-CSRFToken': token };
    }
    const withSession = (url: string, init: RequestInit) =>
      fetch(url, { ...init, headers: { ...Object.fromEntries(new Headers(init.headers)), ...headers } });

    beforeEach(signIn);
    itConforms(async () => ({ connect: backend, fetch: withSession, list, projectField: 'project' }));

    it.each([
      ['its session ends', () => fetch(`${url()}/end-sessions/`)],
      ['its CSRF token is stale', async () => (headers['X-CSRFToken'] = 'x'.repeat(64))],
    ])('pauses in mid-push when %s, and goes on after a sign-in', async (_name, expire) => {
      const db = await openTestDB({ projects: { keyPath: 'id' }, tasks: { keyPath: 'id' } });
      let posts = 0;
      const sync = new SyncManager(db, backend(), {
        concurrency: 1,
        async fetch(url, init) {
          if (init.method === 'POST' && ++posts === 3) await expire();
          return withSession(url, init);
        },
      });
      const titles = ['a', 'b', 'c', 'd', 'e'];
      for (const title of titles) await db.add('tasks', { id: `new-${title}`, title });
      sync.start();
      await until(async () =>
        expect(await sync.syncNow()).toMatchObject({ state: 'unauthorized', pending: 3 }),
      );

      await signIn();
      await until(async () => expect(await sync.syncNow()).toMatchObject({ state: 'idle', pending: 0 }));
      expect((await list('tasks')).map(({ title }) => title).sort()).toEqual(titles);
      expect(await firstValueFrom(sync.rejected$)).toEqual([]);
    });
  });
});

describe('Rails', () => {
  const { call, list, device, addTasks } = useServer(startRails, 'project_id', { lockField: 'lock_version' });

  it('merges with an edit that comes just before its own, and reads only then', async () => {
    const [{ id }] = await addTasks(1);
    const { db, link, drain } = await device({}, { conflict: 'merge' });
    await db.put('tasks', { ...(await db.get('tasks', id)), done: true });
    link.before = async (line) =>
      line.startsWith('PATCH') && call('PATCH', `tasks/${id}`, { title: 'theirs' });
    await drain();
    expect(await list('tasks')).toMatchObject([{ title: 'theirs', done: true, lock_version: 2 }]);
    expect(link.requests.filter((line) => line.endsWith(`/${id}`)).map((line) => line.split(' ')[0])).toEqual(
      ['PATCH', 'GET', 'PATCH'],
    );
  });
});

describe('FastAPI', () => {
  const { call, list, device, addTasks } = useServer(startFastApi, 'project', {
    fieldNames: 'snake_case',
    paging: { offset: 'skip' },
    update: 'PUT',
  });

  it('converts names, days and the references inside a list', async () => {
    const { db, drain } = await device(
      { references: { tasks: { 'timeBookings.*.projectId': 'projects' } } },
      { stores: { tasks: { days: ['dueOn'] } } },
    );
    const timeBookings = [{ projectId: -1, hoursSpent: 2 }];
    await db.add('projects', { id: -1, name: 'garden' });
    await db.add('tasks', { id: -2, title: 'dig', dueOn: new Date(2030, 0, 5, 23), timeBookings });
    await drain();
    const [{ id }] = await list('projects');
    expect(await list('tasks')).toMatchObject([
      { due_on: '2030-01-05', time_bookings: [{ project_id: id, hours_spent: 2 }] },
    ]);
    const task = await db.get('tasks', -2);
    expect([+task.dueOn, task.timeBookings]).toEqual([+new Date(2030, 0, 5), timeBookings]);
  });

  it('keeps an edit that it has no PATCH for, and names the option', async () => {
    const [{ id }] = await addTasks(1);
    const { db, sync } = await device({ update: 'PATCH' });
    await db.put('tasks', { ...(await db.get('tasks', id)), done: true });
    expect(await sync.syncNow()).toMatchObject({
      pending: 1,
      lastError: { message: expect.stringMatching("update: 'PUT'") },
    });
    expect(await call('GET', `tasks/${id}`)).toMatchObject({ done: false });
  });

  it('keeps a create that lacks a field for its spelling, and names the option', async () => {
    const { db, sync } = await device({ fieldNames: undefined });
    await db.add('tasks', { id: -1, title: 'dig', time_bookings: [{ projectId: 1, hoursSpent: 2 }] });
    expect(await sync.syncNow()).toMatchObject({
      pending: 1,
      lastError: { message: expect.stringMatching('fieldNames') },
    });
  });
});

describe('Laravel', () => {
  const { list, device, addTasks } = useServer(startLaravel, 'project_id', { update: 'PUT' });

  it('has no conflict with the defaults and the forms of values that its replies do not show', async () => {
    const { db, sync, drain } = await device({}, { conflict: 'server-wins' });
    await db.add('tasks', { id: -1, title: ' dig ' });
    for (const fields of [{ urgent: true }, { done: true }, { title: 'dug' }])
      await db.put('tasks', { ...(await db.get('tasks', -1)), ...fields });
    await drain();
    expect(await firstValueFrom(sync.rejected$)).toEqual([]);
    expect((await list('tasks')).map(({ title, done, urgent }) => [title, done, +urgent])).toEqual([
      ['dug', true, 1],
    ]);
  });

  it('keeps a PATCH that a required rule refuses, and names the option', async () => {
    const [{ id }] = await addTasks(1);
    const { db, sync } = await device({ update: 'PATCH' });
    await db.put('tasks', { ...(await db.get('tasks', id)), done: true });
    expect(await sync.syncNow()).toMatchObject({
      pending: 1,
      lastError: { message: expect.stringMatching(`"title".*update: 'PUT'`) },
    });
  });
});
