// In Node: requests that are all open at once and ask to broadcast in reverse, so that each that can wait does.
import { TxOrderingMiddleware } from 'synclane/ordering';
import { expectEqual } from './checks.mjs';
import { time } from './time.mjs';

export async function reversed({ items, keys }) {
  const sent = new Uint32Array(keys);
  let inOrder = 0;
  const middleware = TxOrderingMiddleware.create({ maxQueue: items })({
    async tx() {},
    async handleBroadcast({ i }) {
      if (sent[i % keys]++ === Math.floor(i / keys)) inOrder++;
    },
  });
  const contexts = Array.from({ length: items }, (_, i) => ({ i }));
  const txOf = ({ i }) => ({ _id: `tx-${i}`, objectId: `key-${i % keys}`, modifiedOn: i });
  globalThis.gc();
  const metrics = await time(async () => {
    await Promise.all(contexts.map((ctx) => middleware.tx(ctx, [txOf(ctx)])));
    await Promise.all(contexts.toReversed().map((ctx) => middleware.handleBroadcast(ctx)));
  });
  expectEqual('Broadcasts in order', inOrder, items);
  return metrics;
}
