// In the page: the time from a write to the emission that shows it, with and without a join.
import { firstValueFrom, map, share } from 'rxjs';
import { expectEqual } from './checks.mjs';
import { makeDocuments } from './documents.mjs';
import { median } from './median.mjs';

/** Milliseconds between edits, so that each starts on an idle database. */
const PAUSE = 30;

/** What to follow, which store to edit, and how to find an edit's document in what is emitted. */
const SIDES = {
  plain: { joins: false, storeName: 'items', pick: (item) => item },
  row: { joins: true, storeName: 'items', pick: ([item]) => item },
  related: { joins: true, storeName: 'owners', pick: ([, owner]) => owner },
};

export function create({ openDB, watchAll, withRelated }) {
  let db, side, emissions$, shown;
  let edits = 0;

  async function fill(storeName, documents) {
    const { store, done } = db.transaction(storeName, 'readwrite');
    await Promise.all([...documents.map((document) => store.add(document)), done]);
  }

  async function editOne() {
    await new Promise((resolve) => setTimeout(resolve, PAUSE));
    edits++;
    // A prime stride spreads the edits over the result.
    const i = (edits * 3571) % shown.length;
    const title = `Edit ${edits}`;
    const emitted = firstValueFrom(emissions$.pipe(map(() => performance.now())));
    const start = performance.now();
    const [emittedAt] = await Promise.all([
      emitted,
      db.put(side.storeName, { ...side.pick(shown[i]), title }),
    ]);
    expectEqual('The edited title', side.pick(shown[i]).title, title);
    return emittedAt - start;
  }

  return {
    async prepare({ count, related }, sideName) {
      side = SIDES[sideName];
      db = await openDB('bench', 1, {
        upgrade: (db) => ['items', 'owners'].forEach((name) => db.createObjectStore(name, { keyPath: 'id' })),
      });
      const owners = makeDocuments(related);
      await fill('owners', owners);
      await fill(
        'items',
        makeDocuments(count).map((item, i) => ({ ...item, owner: owners[i % related].id })),
      );

      const items$ = watchAll(db, 'items');
      const result$ = side.joins ? items$.pipe(withRelated(db, 'owners', ({ owner }) => owner)) : items$;
      emissions$ = result$.pipe(share());
      emissions$.subscribe((result) => (shown = result));
      await firstValueFrom(emissions$);
      expectEqual('Rows in the emission', shown.length, count);
    },
    async edit(times) {
      const all = [];
      while (all.length < times) all.push(await editOne());
      return { emission: median(all) };
    },
  };
}
