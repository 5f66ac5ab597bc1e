import type { DBSchema, IndexNames, StoreNames } from 'idb';
import type { AnyWatchOptions, WatchOptions } from '../live/watch-options.js';

/** A range of keys as plain data. Unlike an `IDBKeyRange`, it can be made on a server and in a test. */
export interface Bounds<Key = IDBValidKey> {
  /** The first key. Without it, the range has no lower end. */
  lower?: Key;
  /** The last key. Without it, the range has no upper end. */
  upper?: Key;
  /** Leaves `lower` itself out. */
  lowerOpen?: boolean;
  /** Leaves `upper` itself out. */
  upperOpen?: boolean;
}

/** The options of `watchAll`. `range` may also be plain `Bounds`. */
export interface QueryOptions<
  Schema extends DBSchema | unknown = unknown,
  Name extends StoreNames<Schema> = StoreNames<Schema>,
  Index extends IndexNames<Schema, Name> | undefined = undefined,
> extends Omit<WatchOptions<Schema, Name, Index>, 'range'> {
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

function toKeyRange({ lower, upper, lowerOpen, upperOpen }: Bounds): IDBKeyRange | undefined {
  if (lower === undefined && upper === undefined) return undefined;
  if (lower === undefined) return IDBKeyRange.upperBound(upper, upperOpen);
  if (upper === undefined) return IDBKeyRange.lowerBound(lower, lowerOpen);
  return IDBKeyRange.bound(lower, upper, lowerOpen, upperOpen);
}

/** The same options as the queries take them. */
export function toWatchOptions(given: object = {}): AnyWatchOptions {
  const { range, ...options } = given as AnyQueryOptions;
  return { ...options, range: isBounds(range) ? toKeyRange(range) : range };
}
