// In the page: resyncs a store from a `fetch` that makes its pages at once.
import { expectEqual } from './checks.mjs';
import { time } from './time.mjs';

const PAGE_SIZE = 1000;

export function create(subject) {
  let db;
  return {
    async open() {
      db = await subject.open();
    },
    async resync(count, valueBytes) {
      async function fetch(url) {
        const after = Number(new URL(url).searchParams.get('after'));
        const data = Array.from({ length: Math.min(PAGE_SIZE, count - after) }, (_, i) => ({
          id: `item-${after + i}`,
          note: ''.padEnd(valueBytes, '.'),
          version: 1,
          updatedAt: after + i + 1,
        }));
        return Response.json({ data, hasMore: after + data.length < count });
      }
      const metrics = await time(() => db.resync({ fetch }));
      expectEqual('Rows after the resync', await db.count(), count);
      return metrics;
    },
  };
}
