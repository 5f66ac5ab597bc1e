import { createPipeline, TxOrderingMiddleware } from '../../lib/ordering/index.js';
import { txes } from './support.js';

test('both phases pass through the middleware in the order given', async () => {
  const log: string[] = [];
  const step = (name: string) => (next?) => ({
    tx: async (ctx, batch) => `${name} ${next ? await next.tx(ctx, batch) : batch.length}`,
    handleBroadcast: async (ctx) => {
      log.push(name);
      await next?.handleBroadcast(ctx);
    },
  });
  const pipeline = createPipeline([step('first'), TxOrderingMiddleware.create(), step('last')]);
  const ctx = {};
  expect(await pipeline.tx(ctx, txes('x', 'y'))).toBe('first last 2');
  expect(pipeline.find(TxOrderingMiddleware)?.getStats().pendingPlaces).toBe(2);
  await pipeline.handleBroadcast(ctx);
  expect(log).toEqual(['first', 'last']);
});

test('an empty pipeline does nothing', async () => {
  const pipeline = createPipeline([]);
  const results = [
    await pipeline.tx({}, []),
    await pipeline.handleBroadcast({}),
    pipeline.find(TxOrderingMiddleware),
  ];
  expect(results).toEqual([undefined, undefined, undefined]);
});

test.each([[{}], [() => undefined], [() => ({ tx() {} })]])(
  '%p is refused, by its position',
  (creator: any) => {
    expect(() => createPipeline([TxOrderingMiddleware.create(), creator])).toThrow(
      /Middleware 1 must be a function/,
    );
  },
);
