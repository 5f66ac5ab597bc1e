import type { DBSchema, IDBPDatabase, StoreNames, StoreValue } from 'idb';
import { distinctUntilChanged, map, type Observable } from 'rxjs';
import { Totals, type GroupKey, type NumberPath, type Total, type TotalsOptions } from './data/totals.js';
import type { Path } from './data/types.js';
import { follow } from './follow.js';
import { keepFresh, type Result } from './keep-fresh.js';
import { openStore, type Row } from './read-store.js';
import { sameItems } from './same-items.js';
import { Selection } from './selection.js';

/**
 * Counts and sums for each group of documents, in the order of the groups' keys: now, and after each commit that
 * changes them. It reads once, and holds no documents.
 *
 * @example
 * watchTotals(db, 'lines', { by: 'orderId', sum: ['cents'] }); // [{ key: 7, count: 2, sum: { cents: 450 } }]
 */
export function watchTotals<
  Schema extends DBSchema | unknown,
  Name extends StoreNames<Schema>,
  By extends Path<StoreValue<Schema, Name>> = never,
  Sum extends NumberPath<StoreValue<Schema, Name>> = never,
>(
  db: IDBPDatabase<Schema>,
  storeName: Name,
  options?: TotalsOptions<StoreValue<Schema, Name>, By, Sum>,
): Observable<readonly Total<GroupKey<StoreValue<Schema, Name>, By>, Sum>[]>;
export function watchTotals(
  db: IDBPDatabase,
  storeName: string,
  options: TotalsOptions = {},
): Observable<readonly Total[]> {
  return follow(db, (commits$) => {
    const totals = new Totals(options);
    const store = openStore(db, storeName);
    const selection = new Selection(store, { where: options.where });
    function patch(rows: Row[]): boolean {
      for (const row of rows) totals.set(row.key, selection.entriesOf(row)[0]?.value);
      return true;
    }
    const result: Result = {
      patch,
      refresh: patch,
      async read(store) {
        totals.clear();
        patch(await selection.scan(store));
      },
    };
    return keepFresh(store, selection, result, commits$).pipe(
      map(() => totals.list()),
      distinctUntilChanged(sameItems),
    );
  });
}
