// In the page: someone types the name of an order, and each key starts a search.
import { expectEqual } from './checks.mjs';
import { allOrders, fill, finds, makeOrder, PAGE, storedCount } from './orders.mjs';
import { time } from './time.mjs';

/** The first five letters of each word of a name, key by key. */
function keystrokesFor({ name }) {
  const text = name
    .split(' ')
    .map((word) => word.slice(0, 5))
    .join(' ');
  return [...text].map((_, i) => text.slice(0, i + 1)).filter((typed) => !typed.endsWith(' '));
}

export function create(subject) {
  let db;
  return {
    fill: async (count) => fill(await subject.open([]), count),
    async open() {
      db = await subject.open([]);
    },
    searchFirst: () => time(() => db.search(makeOrder(7).name)),
    async type() {
      const results = [];
      for (const text of keystrokesFor(makeOrder(Math.floor(storedCount() * 0.777)))) {
        let rows;
        const { ms } = await time(async () => (rows = await db.search(text)));
        results.push({ text, rows, ms });
      }
      const orders = allOrders();
      for (const { text, rows } of results) {
        const expected = Math.min(PAGE, orders.filter(finds(text)).length);
        expectEqual(
          `Orders that "${text}" finds`,
          [rows.length, rows.filter(finds(text)).length].join(),
          [expected, expected].join(),
        );
      }
      const times = results.map(({ ms }) => ms);
      return { mean: times.reduce((a, b) => a + b) / times.length, slowest: Math.max(...times) };
    },
  };
}
