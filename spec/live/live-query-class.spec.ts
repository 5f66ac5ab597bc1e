import { firstValueFrom, map, Observable, retry } from 'rxjs';
import { LiveQuery } from '../../lib/live/index.js';
import { openTestDB } from '../support/database.js';
import { until } from '../support/until.js';
import { deliverMail, otherTab, pageListeners, putAll, record, restorePage, settle } from './harness.js';

const queries: LiveQuery<any>[] = [];
afterEach(() => queries.splice(0).forEach((query) => query.close()));

async function setup() {
  const db = await openTestDB({ items: { keyPath: 'id' }, other: { keyPath: 'id' } });
  const provider = jest.fn(() => db.count('items'));
  const query = new LiveQuery(['items'], provider);
  queries.push(query);
  return { db, provider, query };
}

/** Makes the next run last until the returned function is called. */
function hold(provider: jest.Mock) {
  let finish!: (value: unknown) => void;
  provider.mockImplementationOnce(() => new Promise((resolve) => (finish = resolve)));
  return (value: unknown) => finish(value);
}

describe('LiveQuery', () => {
  it('runs once per commit to its stores, from construction and without a subscriber', async () => {
    const { db, provider } = await setup();
    await db.put('other', { id: 1 });
    expect(provider).toHaveBeenCalledTimes(0);
    await putAll(db, [{ id: 1 }, { id: 2 }]);
    await settle(db);
    expect(provider).toHaveBeenCalledTimes(1);
  });

  it('is an Observable that shares one run and replays the latest result', async () => {
    const { db, provider, query } = await setup();
    expect(query).toBeInstanceOf(Observable);
    const [first, second] = [record(query), record(query.pipe(map((count) => count * 10)))];
    await db.put('items', { id: 1 });
    await settle(db);
    expect([first.values, second.values, record(query).values]).toEqual([[0, 1], [0, 10], [1]]);
    expect(provider).toHaveBeenCalledTimes(2);
  });

  it('follows other tabs, and a return from the back/forward cache', async () => {
    const { db, query } = await setup();
    const [seen, other] = [record(query), await otherTab(db)];
    await other.put('items', { id: 1 });
    deliverMail();
    await other.put('items', { id: 2 });
    restorePage();
    await settle(db);
    expect(seen.values).toEqual([0, 1, 2]);
  });

  it('answers any number of commits and run() calls during a run with one more run', async () => {
    const { db, provider, query } = await setup();
    const finish = hold(provider);
    const first = query.run();
    await db.put('items', { id: 1 });
    await db.put('items', { id: 2 });
    const second = query.run();
    expect(provider).toHaveBeenCalledTimes(1);
    finish('first');
    expect(await Promise.all([first, second])).toEqual(['first', 2]);
    expect(provider).toHaveBeenCalledTimes(2);
  });

  it.each([
    ['rejects', () => Promise.reject(new Error('no'))],
    [
      'throws',
      () => {
        throw new Error('no');
      },
    ],
  ])('hands subscribers the error of a run that %s, and lives on', async (_, failing) => {
    const { db, provider, query } = await setup();
    const seen = record(query);
    await settle(db);
    provider.mockImplementationOnce(failing);
    await expect(query.run()).resolves.toBeUndefined();
    expect(seen.error).toEqual(new Error('no'));
    const later = record(query);
    expect(later.values).toEqual([]);
    await db.put('items', { id: 1 });
    await until(() => expect(later.values).toEqual([0, 1]));
  });

  it('runs again for retry()', async () => {
    const { provider, query } = await setup();
    provider.mockRejectedValueOnce(new Error('once'));
    expect(await firstValueFrom(query.pipe(retry(1)))).toBe(0);
  });

  it('completes on close(), stops listening, and drops the run that was waiting', async () => {
    const { db, provider, query } = await setup();
    const finish = hold(provider);
    const seen = record(query);
    const waiting = query.run();
    query.close();
    finish('late');
    await db.put('items', { id: 1 });
    expect(await waiting).toBeUndefined();
    expect(seen).toMatchObject({ values: [], completed: true });
    expect(record(query).completed).toBe(true);
    expect(provider).toHaveBeenCalledTimes(1);
    db.close();
    expect(pageListeners.size).toBe(0);
  });

  it('keeps no subscriber after 10,000 cycles', async () => {
    const { provider, query } = await setup();
    for (let i = 0; i < 10_000; i++) query.subscribe().unsubscribe();
    expect((query as any).results.observed).toBe(false);
    expect(provider).toHaveBeenCalledTimes(1);
  });
});
