import type { DBSchema, IDBPDatabase, StoreKey, StoreNames, StoreValue } from 'idb';
import { filter, map, type Observable, type OperatorFunction } from 'rxjs';
import { touches, type Commit } from '../db/commits.js';
import { follow } from './follow.js';
import { join, type RelatedStore } from './join.js';
import type { KeyOf, Pair, RelatedChange } from './pairs.js';
import { openStore, readRows } from './read-store.js';

function changeOf(commit: Commit, storeName: string): RelatedChange {
  const rows = commit.stores?.get(storeName);
  if (!rows) return { type: 'unknown' };
  return commit.local ? { type: 'written', rows } : { type: 'stale', keys: rows.map(({ key }) => key) };
}

/** What `changeOf` makes of each commit that may have changed a store. */
export const changesOf = (
  db: IDBPDatabase,
  storeName: string,
  changeOf: (commit: Commit) => RelatedChange,
): Observable<RelatedChange> =>
  follow(db, (commits$) => {
    if (!db.objectStoreNames.contains(storeName)) {
      throw new DOMException(`No store "${storeName}" to join: create it in an upgrade`, 'NotFoundError');
    }
    return commits$.pipe(
      filter((commit) => touches(commit, storeName)),
      map(changeOf),
    );
  });

/** A store of an open database, as a join sees it. */
export function relatedStore(db: IDBPDatabase, storeName: string): RelatedStore {
  return {
    changes$: changesOf(db, storeName, (commit) => changeOf(commit, storeName)),
    // A promise even without keys: by then both sides have heard of a commit, so it shows in one emission.
    read: async (keys) => (keys.length > 0 ? readRows(openStore(db, storeName), keys) : []),
  };
}

/**
 * An operator from rows to `[row, related]` pairs, where `related` is the document of `storeName` under the key that
 * `keyOf` gives. It follows that store too, reads only keys that are new, and keeps the identity of unchanged pairs.
 *
 * @example
 * watchAll(db, 'todos').pipe(withRelated(db, 'lists', (todo) => todo.list));
 */
export function withRelated<Schema extends DBSchema | unknown, Name extends StoreNames<Schema>, T>(
  db: IDBPDatabase<Schema>,
  storeName: Name,
  keyOf: KeyOf<T, StoreKey<Schema, Name>>,
): OperatorFunction<readonly T[], readonly Pair<T, StoreValue<Schema, Name>>[]>;
export function withRelated<T>(
  db: IDBPDatabase,
  storeName: string,
  keyOf: KeyOf<T>,
): OperatorFunction<readonly T[], readonly Pair<T, unknown>[]> {
  return join(keyOf, relatedStore(db, storeName));
}
