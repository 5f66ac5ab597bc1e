// What sync does with any backend. The subject has `projects` (name) and `tasks` (title, done, and a project).
import { firstValueFrom } from 'rxjs';
import { SyncManager, type Backend, type SyncOptions } from '../../lib/index.js';
import { openTestDB } from '../support/database.js';
import { until } from '../support/until.js';

export type Fetch = (url: string, init: RequestInit) => Promise<Response>;

/** A backend that holds nothing yet. */
export interface Subject {
  /** The second argument of a `SyncManager`. All its requests must go through `fetch`, by itself or as the option. */
  connect(fetch: Fetch): Backend | string;
  /** Reaches the backend. Default: the network. */
  fetch?: Fetch;
  /** A store's documents, read without synclane. */
  list(store: string): Promise<any[]>;
  /** The field of a task that refers to its project. Default: `projectId`. */
  projectField?: string;
}

const titlesOf = (tasks: any[]) => tasks.map(({ title }) => title).sort();

/** Sync runs only when a test asks for it, so the device is offline in between. */
async function openDevice(subject: Subject, options: SyncOptions = {}) {
  const db = await openTestDB({ projects: { keyPath: 'id' }, tasks: { keyPath: 'id' } });
  const send = subject.fetch ?? globalThis.fetch;
  const link = { intercept: (_method: string, forward: () => Promise<Response>) => forward() };
  const fetch: Fetch = (url, init) => link.intercept(init.method ?? 'GET', () => send(url, init));
  const sync = new SyncManager(db, subject.connect(fetch), { fetch, retry: { min: 1, max: 20 }, ...options });
  const task = async (title: string) => (await db.getAll('tasks')).find((row) => row.title === title);

  return {
    db,
    sync,
    link,
    task,
    titles: async () => titlesOf(await db.getAll('tasks')),
    add: (title: string, fields = {}) => db.add('tasks', { id: `1-${title}`, title, done: false, ...fields }),
    edit: async (title: string, fields: object) => db.put('tasks', { ...(await task(title)), ...fields }),
    remove: async (title: string) => db.delete('tasks', (await task(title)).id),
    reasons: async () => (await firstValueFrom(sync.rejected$)).map(({ cause }) => cause.reason),
    /** Pushes all that is pending, and then polls. */
    async settle() {
      await until(async () => expect(await sync.syncNow()).toMatchObject({ pending: 0 }));
      expect((await sync.syncNow()).lastError).toBeUndefined();
    },
    /** The next write takes effect, and its reply is lost. */
    loseNextReply() {
      link.intercept = async (method, forward) => {
        const response = await forward();
        if (method === 'GET') return response;
        link.intercept = (_method, forward) => forward();
        throw new TypeError('Failed to fetch');
      };
    },
  };
}

export function itConforms(start: () => Promise<Subject>) {
  let subject: Subject;
  const stored = async () => (await subject.list('tasks')).map(({ title, done }) => [title, done]).sort();

  /** Two devices that both have these tasks. `here` has pulled them, and `there` made them. */
  async function twoDevices(titles: string[], options?: SyncOptions) {
    const [here, there] = [await openDevice(subject, options), await openDevice(subject, { concurrency: 1 })];
    for (const title of titles) await there.add(title);
    await there.settle();
    await here.settle();
    return { here, there };
  }

  beforeEach(async () => void (subject = await start()));

  it('pulls every page', async () => {
    const titles = Array.from({ length: 23 }, (_, i) => `task ${i}`).sort();
    const { here } = await twoDevices(titles);
    expect(await here.titles()).toEqual(titles);
  });

  it('creates a parent and its child offline, and keeps their keys', async () => {
    const { projectField = 'projectId' } = subject;
    const { here, there } = await twoDevices([]);
    await here.db.add('projects', { id: '1-garden', name: 'garden' });
    await here.add('dig', { [projectField]: '1-garden' });
    await here.edit('dig', { title: 'dig deep' });
    await here.settle();
    await there.settle();

    const [project] = await subject.list('projects');
    expect(await subject.list('tasks')).toMatchObject([{ title: 'dig deep', [projectField]: project.id }]);
    expect(await here.db.getAll('tasks')).toMatchObject([{ id: '1-dig', [projectField]: '1-garden' }]);
    expect(await there.db.get('projects', (await there.task('dig deep'))[projectField])).toMatchObject({
      name: 'garden',
    });
  });

  it('carries edits and deletes both ways', async () => {
    const { here, there } = await twoDevices(['a', 'b', 'c', 'd']);
    await here.edit('a', { title: 'A' });
    await here.remove('b');
    await there.edit('c', { title: 'C' });
    await there.remove('d');
    for (const device of [here, there, here]) await device.settle();
    expect([await here.titles(), await there.titles()]).toEqual([
      ['A', 'C'],
      ['A', 'C'],
    ]);
    expect(titlesOf(await subject.list('tasks'))).toEqual(['A', 'C']);
  });

  it('leaves an unchanged row as it is', async () => {
    const { here, there } = await twoDevices(['a', 'b']);
    const before = await here.task('a');
    await there.edit('b', { done: true });
    await there.settle();
    await here.settle();
    expect([await here.task('a'), (await here.task('b')).done]).toEqual([before, true]);
  });

  it.each<[string, SyncOptions['conflict'], object, unknown[], string[]]>([
    ['last-write-wins', 'last-write-wins', { title: 'mine' }, ['mine', false], []],
    ['server-wins', 'server-wins', { done: true }, ['theirs', false], ['conflict']],
    ['merge', 'merge', { done: true }, ['theirs', true], []],
    ['deep-merge', 'deep-merge', { done: true }, ['theirs', true], []],
    [
      'a function',
      ({ base, local, remote }: any) => ({
        ...remote,
        title: `${base.title} ${local.title} ${remote.title}`,
      }),
      { title: 'mine' },
      ['a mine theirs', false],
      [],
    ],
  ])('settles a conflict by %s', async (_name, conflict, edit, result, reasons) => {
    const { here, there } = await twoDevices(['a'], { conflict });
    await here.edit('a', edit);
    await there.edit('a', { title: 'theirs' });
    await there.settle();
    await here.settle();
    expect([await stored(), await here.titles(), await here.reasons()]).toEqual([
      [result],
      [result[0]],
      reasons,
    ]);
  });

  it('rejects the edit of a document that was deleted elsewhere', async () => {
    const { here, there } = await twoDevices(['a']);
    await here.edit('a', { done: true });
    await there.remove('a');
    await there.settle();
    await here.settle();
    expect([await stored(), await here.titles(), await here.reasons()]).toEqual([[], [], ['deleted']]);
  });

  it('takes the delete of a document that is gone already as done', async () => {
    const { here, there } = await twoDevices(['a']);
    for (const device of [here, there]) await device.remove('a');
    for (const device of [there, here]) await device.settle();
    expect([await stored(), await here.reasons()]).toEqual([[], []]);
  });

  it('makes a create once when its reply is lost', async () => {
    const { here } = await twoDevices(['a']);
    await here.add('b');
    await here.edit('b', { done: true });
    here.loseNextReply();
    await here.settle();
    expect(await stored()).toEqual([
      ['a', false],
      ['b', true],
    ]);
    expect([await here.titles(), (await here.task('b')).id]).toEqual([['a', 'b'], '1-b']);
  });

  it('has no conflict with its own edit when the reply is lost', async () => {
    const { here } = await twoDevices(['a'], { conflict: 'server-wins' });
    await here.edit('a', { done: true });
    await here.edit('a', { title: 'A' });
    here.loseNextReply();
    await here.settle();
    expect([await stored(), await here.reasons()]).toEqual([[['A', true]], []]);
  });

  it('keeps its changes and rows while the backend fails', async () => {
    const { here } = await twoDevices(['a']);
    const { intercept } = here.link;
    here.link.intercept = async () => new Response('busy', { status: 503 });
    await here.add('b');
    expect(await here.sync.syncNow()).toMatchObject({ pending: 1, lastError: expect.anything() });
    expect(await here.titles()).toEqual(['a', 'b']);
    here.link.intercept = intercept;
    await here.settle();
    expect(titlesOf(await subject.list('tasks'))).toEqual(['a', 'b']);
  });
}
