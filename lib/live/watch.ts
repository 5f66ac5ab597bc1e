import type { DBSchema, IDBPDatabase, StoreKey, StoreNames, StoreValue } from 'idb';
import { map, type Observable } from 'rxjs';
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
  // As a range, a missing key would mean the whole store. NaN gets IndexedDB's error for an invalid key.
  const range = (key ?? NaN) as never;
  return watchAll(db, storeName, { range }).pipe(map(([value]) => value));
}
