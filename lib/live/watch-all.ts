import type { DBSchema, IDBPDatabase, IndexNames, StoreNames, StoreValue } from 'idb';
import { distinctUntilChanged, map, type Observable } from 'rxjs';
import { explanationOf, type Explanation } from './data/plan.js';
import { follow } from './follow.js';
import { keepFresh } from './keep-fresh.js';
import { openStore } from './read-store.js';
import { sameItems } from './same-items.js';
import { Selection } from './selection.js';
import { SortedRows } from './sorted-rows.js';
import type { AnyWatchOptions, WatchOptions } from './watch-options.js';

/**
 * The documents of a store that the options select: now, and after each commit that changes them. The result is patched
 * rather than read again, and unchanged documents keep their identity. Do not change what it emits.
 *
 * @example
 * watchAll(db, 'todos', { where: { list: 'work', done: false }, orderBy: 'due' }).subscribe(render);
 */
export function watchAll<
  Schema extends DBSchema | unknown,
  Name extends StoreNames<Schema>,
  Index extends IndexNames<Schema, Name> | undefined = undefined,
>(
  db: IDBPDatabase<Schema>,
  storeName: Name,
  options?: WatchOptions<Schema, Name, Index>,
): Observable<readonly StoreValue<Schema, Name>[]>;
export function watchAll(
  db: IDBPDatabase,
  storeName: string,
  options: AnyWatchOptions = {},
): Observable<readonly unknown[]> {
  return follow(db, (commits$) => {
    const store = openStore(db, storeName);
    const selection = new Selection(store, options);
    const rows = new SortedRows(selection);
    return keepFresh(store, selection, rows, commits$).pipe(
      map(() => rows.page()),
      distinctUntilChanged(sameItems),
    );
  });
}

/** What `watchAll` would emit first, read once. */
export async function readAll(
  db: IDBPDatabase,
  storeName: string,
  options: AnyWatchOptions,
): Promise<unknown[]> {
  const store = openStore(db, storeName);
  const rows = new SortedRows(new Selection(store, options));
  await rows.read(store);
  return rows.page();
}

/**
 * What a query with these options would read. It reads nothing itself.
 *
 * @example
 * explain(db, 'todos', { where: { list: 'work' } }); // { index: 'list', reads: 'range', isOrdered: true }
 */
export function explain<
  Schema extends DBSchema | unknown,
  Name extends StoreNames<Schema>,
  Index extends IndexNames<Schema, Name> | undefined = undefined,
>(db: IDBPDatabase<Schema>, storeName: Name, options?: WatchOptions<Schema, Name, Index>): Explanation;
export function explain(db: IDBPDatabase, storeName: string, options: AnyWatchOptions = {}): Explanation {
  return explanationOf(new Selection(openStore(db, storeName), options).plan, options);
}
