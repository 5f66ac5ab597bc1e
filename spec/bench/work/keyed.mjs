// In Node: async items that must run in order within their key. All are handed over before the first has ended.
import AsyncLock from 'async-lock';
import PQueue from 'p-queue';
import { lastValueFrom, range } from 'rxjs';
import { concatMapByKey } from 'synclane/ordering';
import { expectEqual } from './checks.mjs';
import { time } from './time.mjs';

const timed =
  (runAll) =>
  async ({ items, keys }) => {
    const finished = new Uint32Array(keys);
    let inOrder = 0;
    // It only yields, so the time is the library's own.
    async function work(i) {
      if (finished[i % keys] === Math.floor(i / keys)) inOrder++;
      await null;
      finished[i % keys]++;
    }
    globalThis.gc();
    const metrics = await time(() => runAll(items, (i) => `key-${i % keys}`, work));
    expectEqual('Items that started after their predecessor had ended', inOrder, items);
    expectEqual(
      'Items that ended',
      finished.reduce((sum, count) => sum + count),
      items,
    );
    return metrics;
  };

const each = (items, run) => Promise.all(Array.from({ length: items }, (_, i) => run(i)));

export const operator = timed((items, keyOf, work) =>
  lastValueFrom(range(0, items).pipe(concatMapByKey(keyOf, work))),
);

export const asyncLock = timed((items, keyOf, work) => {
  const lock = new AsyncLock({ maxPending: Infinity });
  return each(items, (i) => lock.acquire(keyOf(i), () => work(i)));
});

export const pQueue = timed((items, keyOf, work) => {
  const queues = new Map();
  return each(items, (i) => {
    const key = keyOf(i);
    if (!queues.has(key)) queues.set(key, new PQueue({ concurrency: 1 }));
    return queues.get(key).add(() => work(i));
  });
});
