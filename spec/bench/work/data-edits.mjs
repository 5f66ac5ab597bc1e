// In the page: the time from a put to the emission that shows it, for each kind of query in turn.
import { firstValueFrom, map, share } from 'rxjs';
import { expectEqual } from './checks.mjs';
import { median } from './median.mjs';
import { CUSTOMERS, fill, makeOrder } from './orders.mjs';

const INDEXES = [['list', 'due'], 'customer'];
const TURNS = 3;
const WARM_UP = 3;
/** Milliseconds between edits, so that each starts on an idle database. */
const PAUSE = 30;

/** It is the first of its list by `due`, and the first order of its customer. */
const EDITED = makeOrder(0);

/** Each query, and a number in its emission that an edit of `cents` changes. */
const queriesOf = ({ service: db, page }) => ({
  watch: [db.watch('orders', EDITED.id), ({ cents }) => cents],
  where: [page(EDITED.list), ([{ cents }]) => cents],
  withChildren: [
    db.watchAll('customers').pipe(db.withChildren('orders', 'customer')),
    ([[, [{ cents }]]]) => cents,
  ],
  watchTotals: [db.watchTotals('orders', { by: 'list', sum: ['cents'] }), ([{ sum }]) => sum.cents],
  // An edit changes the count if it moves the order in or out.
  watchCount: [db.watchCount('orders', { where: { cents: { lt: 1000 } } }), (count) => count],
});

export function create(subject) {
  let edits = 0;

  async function timesOf(db, [query$, numberIn], calls) {
    const shared$ = query$.pipe(map(numberIn), share());
    let shown;
    const subscription = shared$.subscribe((number) => (shown = number));
    await firstValueFrom(shared$);
    const times = [];
    while (times.length < WARM_UP + calls) {
      await new Promise((resolve) => setTimeout(resolve, PAUSE));
      const before = shown;
      const emitted = firstValueFrom(shared$.pipe(map(() => performance.now())));
      const start = performance.now();
      const [emittedAt] = await Promise.all([
        emitted,
        db.put('orders', { ...EDITED, cents: ++edits % 2 ? 1000 + edits : 0 }),
      ]);
      expectEqual('The emission shows the edit', shown !== before, true);
      times.push(emittedAt - start);
    }
    subscription.unsubscribe();
    return times.slice(WARM_UP);
  }

  return {
    async fill(count) {
      const db = await subject.open(INDEXES);
      await fill(db, count);
      await db.addAll(
        Array.from({ length: CUSTOMERS }, (_, id) => ({ id })),
        'customers',
      );
    },
    /** The milliseconds of `watch`, and the others' as multiples of those. */
    async edit(calls) {
      const db = await subject.open(INDEXES);
      const times = {};
      for (let turn = 0; turn < TURNS; turn++) {
        for (const [name, query] of Object.entries(queriesOf(db)))
          (times[name] ??= []).push(...(await timesOf(db.service, query, Math.ceil(calls / TURNS))));
      }
      const watch = median(times.watch);
      return {
        ...Object.fromEntries(Object.entries(times).map(([name, all]) => [name, median(all) / watch])),
        watch,
      };
    },
  };
}
