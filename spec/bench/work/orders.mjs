// The documents of the rows in rows/data.mjs. A subject's `open(indexes)` resolves to those of these that its rows use:
//   addAll(orders)            stores them as a pull would, with nothing to push
//   page(list)                an Observable of a list's first `PAGE` orders, by `due`
//   search(text)              resolves to `PAGE` orders, or all, in which each word of the text begins a word
import { listOf } from './documents.mjs';

export const PAGE = 50;
export const CUSTOMERS = 1000;
const ROWS_AT_ONCE = 5000;
const SYLLABLES = 'ba de fi go hu ka le mi no pu ra se ti vo wu za ber dan kol mur'.split(' ');

/** A word of three syllables: one of 8,000. */
const wordOf = (n) => [1, 20, 400].map((step) => SYLLABLES[Math.floor(n / step) % 20]).join('');

/** About 200 bytes of JSON. The factors are primes, which spread the values. */
export const makeOrder = (i) => ({
  id: `order-${String(i).padStart(7, '0')}`,
  list: listOf(i),
  customer: i % CUSTOMERS,
  due: (i * 7919) % 100_003,
  cents: i % 997,
  name: `${wordOf(i * 31)} ${wordOf((i * 104_729) % 7993)}`,
  city: wordOf((i * 13) % 499),
  note: 'A note '.padEnd(70, 'that fills the document to its size. '),
});

export const wordsIn = ({ name, city }) => `${name} ${city}`.toLowerCase().split(' ');

export function finds(text) {
  const wanted = text.trim().split(' ');
  return (order) => wanted.every((start) => wordsIn(order).some((word) => word.startsWith(start)));
}

export async function fill(db, count) {
  for (let from = 0; from < count; from += ROWS_AT_ONCE)
    await db.addAll(
      Array.from({ length: Math.min(ROWS_AT_ONCE, count - from) }, (_, i) => makeOrder(from + i)),
    );
  sessionStorage.count = count;
}

/** How many orders `fill` has stored, before the page was loaded again. */
export const storedCount = () => Number(sessionStorage.count);

export const allOrders = () => Array.from({ length: storedCount() }, (_, i) => makeOrder(i));
