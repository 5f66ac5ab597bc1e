import type { DBSchema, IDBPDatabase, StoreKey, StoreNames, StoreValue } from 'idb';
import { defer, map, type Observable } from 'rxjs';
import { watchAll } from './watch-all.js';

/**
 * One document, or `undefined` while there is none: now, and after each commit that changes it.
 *
 * @example
 * watch(db, 'todos', id).subscribe((todo) => console.log(todo?.title));
 */
export function watch<Schema extends DBSchema | unknown, Name extends StoreNames<Schema>>(
  db: IDBPDatabase<Schema>,
  storeName: Name,
  key: StoreKey<Schema, Name>,
): Observable<StoreValue<Schema, Name> | undefined> {
  // `only` refuses a missing key, which as a range would mean the whole store.
  return defer(() => watchAll(db, storeName, { range: IDBKeyRange.only(key) })).pipe(map(([value]) => value));
}
