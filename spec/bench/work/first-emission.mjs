// In the page: the time from subscribing to a page of a list until it is emitted.
import { expectEqual } from './checks.mjs';
import { listOf } from './documents.mjs';
import { median } from './median.mjs';
import { allOrders, fill, PAGE } from './orders.mjs';

const INDEXES = [['list', 'due']];
const WARM_UP = 10;

export const create = (subject) => ({
  fill: async (count) => fill(await subject.open(INDEXES), count),
  /** Each call is for another list, so no cache has its answer. */
  async query(calls) {
    const db = await subject.open(INDEXES);
    const results = [];
    while (results.length < WARM_UP + calls) {
      await new Promise((resolve) => setTimeout(resolve, 30));
      const start = performance.now();
      let subscription;
      const rows = await new Promise(
        (next, error) => (subscription = db.page(listOf(results.length)).subscribe({ next, error })),
      );
      results.push({ rows, ms: performance.now() - start });
      subscription.unsubscribe();
    }
    const byDue = allOrders().sort((a, b) => a.due - b.due);
    for (const [i, { rows }] of results.entries()) {
      const expected = byDue.filter(({ list }) => list === listOf(i)).slice(0, PAGE);
      expectEqual('The page', rows.map(({ id }) => id).join(), expected.map(({ id }) => id).join());
    }
    return { ms: median(results.slice(WARM_UP).map(({ ms }) => ms)) };
  },
});
