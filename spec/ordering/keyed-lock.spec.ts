import fc from 'fast-check';
import { getEventListeners } from 'node:events';
import { KeyedLock } from '../../lib/ordering/index.js';
import { settle } from './support.js';

function setUp() {
  const lock = new KeyedLock();
  const ran: string[] = [];
  const run = (name: string, keys, options?) => lock.run(keys, () => ran.push(name), options);
  return { lock, ran, run };
}

test('a key is served in order of asking, while other keys go ahead', async () => {
  const { lock, ran, run } = setUp();
  const release = await lock.acquire('x');
  const all = Promise.all([run('a', ['y', 'x']), run('b', 'y'), run('c', 'z'), run('d', [])]);
  await settle();
  expect([ran, lock.size]).toEqual([['c', 'd'], 2]);
  release();
  await all;
  expect([ran, lock.size]).toEqual([['c', 'd', 'a', 'b'], 0]);
});

test('run settles as its work does, and frees the key either way', async () => {
  const lock = new KeyedLock();
  await expect(lock.run('x', () => JSON.parse('{'))).rejects.toThrow(/JSON/);
  await expect(lock.run('x', () => Promise.reject(new Error('failed')))).rejects.toThrow('failed');
  expect(await lock.run('x', async () => 7)).toBe(7);
});

test('a second release does not free the next holder', async () => {
  const { lock, ran, run } = setUp();
  const first = await lock.acquire('x');
  first();
  await lock.acquire('x');
  void run('a', 'x');
  first();
  await settle();
  expect(ran).toEqual([]);
});

test('a using block releases', async () => {
  const lock = new KeyedLock();
  {
    using release = await lock.acquire('x');
    expect([typeof release, lock.size]).toEqual(['function', 1]);
  }
  expect(lock.size).toBe(0);
});

test('an abort rejects at once, frees all its keys, and lets nobody past the holder', async () => {
  const { lock, ran, run } = setUp();
  const controller = new AbortController();
  const release = await lock.acquire('x');
  const aborted = run('a', ['x', 'y'], controller);
  const others = Promise.all([run('b', 'x'), run('c', 'y')]);
  controller.abort('enough');
  await expect(aborted).rejects.toBe('enough');
  await expect(run('d', 'z', controller)).rejects.toBe('enough');
  await settle();
  expect(ran).toEqual(['c']);
  release();
  await others;
  expect([ran, lock.size]).toEqual([['c', 'b'], 0]);
});

test('a signal has no listener and no effect once the keys are held', async () => {
  const lock = new KeyedLock();
  const controller = new AbortController();
  const release = await lock.acquire('x');
  const waiting = lock.acquire('x', controller);
  release();
  await waiting;
  expect(getEventListeners(controller.signal, 'abort')).toEqual([]);
  controller.abort();
  expect(lock.size).toBe(1);
});

test('a nested array is refused, and takes no key', async () => {
  const { lock, run } = setUp();
  await expect(run('a', ['x', ['y']])).rejects.toThrow(/cannot be an array/);
  expect(lock.size).toBe(0);
});

test('random sets of keys never deadlock, overlap or overtake', () =>
  fc.assert(
    fc.asyncProperty(fc.array(fc.tuple(fc.array(fc.nat(4), { maxLength: 4 }), fc.nat(9))), async (jobs) => {
      const lock = new KeyedLock();
      const logs: number[][] = [[], [], [], [], []];
      await Promise.all(
        jobs.map(([keys, delay], id) =>
          lock.run(keys, async () => {
            new Set(keys).forEach((key) => logs[key].push(id));
            for (let n = 0; n < delay; n++) await undefined;
            new Set(keys).forEach((key) => logs[key].push(id));
          }),
        ),
      );
      expect(logs).toEqual(
        logs.map((_, key) => jobs.flatMap(([keys], id) => (keys.includes(key) ? [id, id] : []))),
      );
      expect(lock.size).toBe(0);
    }),
    { seed: 1, numRuns: 200 },
  ));
