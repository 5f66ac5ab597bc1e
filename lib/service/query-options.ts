import type { DBSchema, IDBPDatabase, IndexNames, StoreNames } from 'idb';
import { map, of, type Observable } from 'rxjs';
import { toKeyRange } from '../live/keys.js';
import type { Search } from '../live/search/search.js';
import type { AnyWatchOptions, WatchOptions } from '../live/watch-options.js';
import type { Bounds } from '../protocol/key-order.js';

export type { Bounds };

/** The options of `watchAll`. `range` may also be plain `Bounds`. */
export interface QueryOptions<
  Schema extends DBSchema | unknown = unknown,
  Name extends StoreNames<Schema> = StoreNames<Schema>,
  Index extends IndexNames<Schema, Name> | undefined = undefined,
> extends Omit<WatchOptions<Schema, Name, Index>, 'range'> {
  /** Keeps the documents that this text finds. The store must be declared with a `search`. Without a word, it finds all. */
  search?: string;
  /** One key, or a range of keys. By default, all. */
  range?:
    | WatchOptions<Schema, Name, Index>['range']
    | Bounds<Exclude<WatchOptions<Schema, Name, Index>['range'], IDBKeyRange | null | undefined>>;
}

/** The options for any store and index. */
export type AnyQueryOptions = QueryOptions<unknown, string, string | undefined>;

/** Tells a range, plain or an `IDBKeyRange`, from a key. */
export const isBounds = (range: unknown): range is Bounds =>
  typeof range === 'object' && range !== null && ('lower' in range || 'upper' in range);

/** The test for the documents that a query's `search` finds, unless it finds all. */
export function searchMatcherOf(
  storeName: string,
  search: Search | undefined,
  text: unknown,
): ReturnType<Search['matcherOf']> {
  if (text === undefined) return undefined;
  if (typeof text !== 'string') throw new TypeError(`search must be text, not ${String(text)}`);
  if (!search)
    throw new TypeError(`Store "${storeName}" cannot be searched: declare it with search: words(…)`);
  return search.matcherOf(text);
}

/** Emits the same options as the queries take them: at once, or with a search when that is ready. */
export function toWatchOptions(
  db: IDBPDatabase,
  storeName: string,
  search: Search | undefined,
  given: object = {},
): Observable<AnyWatchOptions> {
  const { range, search: text, ...others } = given as AnyQueryOptions;
  const options = { ...others, range: isBounds(range) ? toKeyRange(range) : range };
  if (!searchMatcherOf(storeName, search, text)) return of(options);
  return search!.finderOf(db, storeName, text!).pipe(map((finder) => ({ ...options, finder })));
}
