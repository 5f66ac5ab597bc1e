import { firstValueFrom, NEVER, Subject } from 'rxjs';
import { openDB } from '../../lib/index.js';
import { until } from '../support/until.js';
import { record, startService } from './support.js';

/** What goes to the console as an error. */
function reportedErrors() {
  const errors: any[] = [];
  jest.spyOn(console, 'error').mockImplementation((error) => errors.push(error));
  return errors;
}

afterEach(() => jest.restoreAllMocks());

describe('the service', () => {
  it('carries out calls made before the database is open, in order and with the values of that moment', async () => {
    const { db } = startService({ sync: null });
    const item = { id: 1, log: 'a' };
    db.add('items', item);
    item.log = 'changed';
    db.update('items', 1, (item) => ({ ...item, log: `${item.log}b` }));
    db.put('items', { id: 2 });
    db.delete('items', 2);
    expect(await firstValueFrom(db.watchAll('items'))).toEqual([{ id: 1, log: 'ab', version: 2 }]);
  });

  it('writes once, however many subscribe, and gives late subscribers the result', async () => {
    const { db } = startService({ sync: null });
    const task = db.put('items', { id: 1 });
    task.subscribe().unsubscribe();
    expect(await task).toBe(1);
    expect(record(task)).toEqual({ values: [1], end: 'complete' });
    expect((await firstValueFrom(db.status$)).pending).toBe(1);
  });

  it('pushes writes, and shows remote changes in every kind of query', async () => {
    const { db, backend } = startService();
    const queries = [
      db.watch('items', 2),
      db.watchAll('items', { index: 'rank', range: { lower: 1, lowerOpen: true } }),
      db.liveQuery((db) => db.count('items')),
    ].map(record);
    db.add('items', { id: 1, rank: 1 });
    await db.whenPushed('items', 1);
    expect(backend.get('items', 1)).toMatchObject({ rank: 1 });
    const remote = backend.put('items', { id: 2, rank: 2 });
    await db.syncNow();
    await until(() => expect(queries.map(({ values }) => values.at(-1))).toEqual([remote, [remote], 2]));
  });

  it('lists a refused change, which can be retried or dismissed', async () => {
    const { db, backend } = startService();
    const rejected = record(db.rejected$);
    const allow = backend.fail(403, { when: { operation: 'write' } });
    db.add('items', { id: 1 });
    db.add('items', { id: 2 });
    await until(() => expect(rejected.values.at(-1)).toHaveLength(2));
    allow();
    const [first, second] = rejected.values.at(-1);
    expect([await db.retryRejected(first.id), await db.dismissRejected(second.id)]).toEqual([true, true]);
    await db.whenPushed('items', 1);
    expect(backend.getAll('items')).toMatchObject([{ id: 1 }]);
  });

  it('waits for start() with autoStart: false, and keeps changes pending after stop()', async () => {
    const { db, backend } = startService({ sync: { autoStart: false } });
    await db.add('items', { id: 1 });
    expect(await firstValueFrom(db.status$)).toMatchObject({ state: 'stopped', pending: 1 });
    db.start();
    await db.whenPushed('items', 1);
    await db.stop();
    await db.add('items', { id: 2 });
    await until(async () => expect((await firstValueFrom(db.status$)).state).toBe('stopped'));
    expect(await firstValueFrom(db.pending$('items', 2))).toBe(true);
    expect(backend.getAll('items')).toHaveLength(1);
  });

  it('finishes setup before any other call', async () => {
    const { db } = startService({
      async setup(db: any) {
        await db.count('items');
        await db.add('items', { id: 'seed' });
      },
    });
    expect(await firstValueFrom(db.watchAll('items'))).toMatchObject([{ id: 'seed' }]);
  });

  it('reports a failed write only if nobody listens', async () => {
    const errors = reportedErrors();
    const { db } = startService();
    await db.add('items', { id: 1 });
    await expect(db.add('items', { id: 1 })).rejects.toMatchObject({ name: 'ConstraintError' });
    db.put('missing', { id: 1 });
    await until(() => expect(errors.map(({ name }) => name)).toEqual(['NotFoundError']));
  });

  it('reports a failed open to queries, writes, the status and the console', async () => {
    const error = new Error('No setup');
    const errors = reportedErrors();
    const { db } = startService({ setup: () => Promise.reject(error) });
    const query = record(db.watchAll('items'));
    await expect(db.put('items', { id: 1 })).rejects.toBe(error);
    expect([query.end, errors]).toEqual([error, [error]]);
    expect(await firstValueFrom(db.status$)).toMatchObject({
      state: 'closed',
      lastError: { message: 'Error: No setup' },
    });
  });

  it('says so when asked to sync without a backend', async () => {
    await expect(startService({ sync: null }).db.syncNow()).rejects.toThrow('set the option "sync"');
  });

  it('names what is wrong with a config', () => {
    expect(() => startService({ name: undefined })).toThrow('name must be a string');
    expect(() => startService({ sync: { url: undefined } })).toThrow('sync.url must be a string');
    expect(() => startService({ sync: { backend: {} } })).toThrow('url or backend, not both');
  });

  it('syncs with a Backend in place of a URL', async () => {
    const backend = {
      pull: jest.fn(() => NEVER),
      push: jest.fn(() => NEVER),
    };
    const { db } = startService({ sync: { url: undefined, backend } });
    db.add('items', { id: 1 });
    await until(() =>
      expect([backend.pull, backend.push].map(({ mock }) => mock.calls.length)).toEqual([1, 1]),
    );
  });

  it('joins rows that a hot source sends before the database is open', async () => {
    const { db } = startService({ setup: (db: any) => db.add('items', { id: 1 }) });
    const keys$ = new Subject<number[]>();
    const pairs = firstValueFrom(keys$.pipe(db.withRelated('items', (key: number) => key)));
    keys$.next([1]);
    expect(await pairs).toMatchObject([[1, { id: 1 }]]);
  });

  it('makes way for an upgrade in another tab', async () => {
    const blocking = jest.fn();
    const { db, config } = startService({ blocking });
    const status = record(db.status$);
    await db.add('items', { id: 1 });
    (await openDB(config.name, 2)).close();
    expect(blocking).toHaveBeenCalledTimes(1);
    expect(status.values.at(-1).state).toBe('closed');
  });
});
