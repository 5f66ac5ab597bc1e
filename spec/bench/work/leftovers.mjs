// In Node: the heap that finished keys leave in an operator, lock or middleware that is still in use.
import { Subject } from 'rxjs';
import { concatMapByKey, KeyedLock, TxOrderingMiddleware } from 'synclane/ordering';
import { expectEqual } from './checks.mjs';

/** Each makes a function that runs `work` under a key. */
const users = {
  concatMapByKey(work) {
    const keys$ = new Subject();
    keys$.pipe(concatMapByKey((key) => key, work)).subscribe();
    return (key) => keys$.next(key);
  },
  KeyedLock(work) {
    const lock = new KeyedLock();
    return (key) => lock.run(key, work);
  },
  TxOrderingMiddleware(work) {
    const middleware = TxOrderingMiddleware.create()({ async tx() {}, handleBroadcast: work });
    return async (objectId) => {
      const ctx = {};
      await middleware.tx(ctx, [{ objectId }]);
      await middleware.handleBroadcast(ctx);
    };
  },
};

async function heap() {
  await new Promise((resolve) => setImmediate(resolve));
  globalThis.gc();
  return process.memoryUsage().heapUsed;
}

export async function measure(name, keys) {
  let finished = 0;
  const use = users[name](async () => finished++);
  const useAll = () => Promise.all(Array.from({ length: keys }, (_, i) => use(`key-${i}`))).then(() => {});
  const before = await heap();
  await useAll();
  const after = await heap();
  // Used once more, or it could have been collected as a whole.
  await use('last');
  await heap();
  expectEqual('Finished keys', finished, keys + 1);
  return { mb: (after - before) / 1e6 };
}
