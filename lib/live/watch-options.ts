import type { DBSchema, IndexKey, IndexNames, StoreKey, StoreNames, StoreValue } from 'idb';

/** Which documents `watchAll` emits, and in what order. */
export interface WatchOptions<
  Schema extends DBSchema | unknown = unknown,
  Name extends StoreNames<Schema> = StoreNames<Schema>,
  Index extends IndexNames<Schema, Name> | undefined = undefined,
> {
  /** The index that `range` and the order refer to. By default, they refer to the primary key. */
  index?: Index;
  /** One key, or a range of keys. By default, all. */
  range?:
    | (Index extends IndexNames<Schema, Name> ? IndexKey<Schema, Name, Index> : StoreKey<Schema, Name>)
    | IDBKeyRange
    | null;
  /** `'prev'` reverses the key order. */
  direction?: 'next' | 'prev';
  /** Keeps the documents that pass. It must depend on the document alone. */
  filter?: (value: StoreValue<Schema, Name>) => unknown;
  /** Sorts the documents; ties stay in key order. It must depend on the documents alone. */
  compare?: (a: StoreValue<Schema, Name>, b: StoreValue<Schema, Name>) => number;
  /** Leaves out this many documents at the start, after filtering and sorting. */
  offset?: number;
  /** At most this many documents, from `offset` on. */
  limit?: number;
}

/** The options for any store and index. */
export type AnyWatchOptions = WatchOptions<unknown, string, string | undefined>;

export type CheckedOptions = AnyWatchOptions &
  Required<Pick<AnyWatchOptions, 'direction' | 'offset' | 'limit'>>;

function checkCount(name: string, value: number): void {
  if (!Number.isInteger(value) || value < 0) {
    throw new RangeError(`${name} must be a whole number from 0, not the ${typeof value} ${value}`);
  }
}

/** The options with their defaults. Throws for one that makes no sense. */
export function withDefaults(options: AnyWatchOptions): CheckedOptions {
  const { direction = 'next', offset = 0, limit = Infinity } = options;
  if (direction !== 'next' && direction !== 'prev') {
    throw new RangeError(`direction must be "next" or "prev", not "${String(direction)}"`);
  }
  checkCount('offset', offset);
  if (limit !== Infinity) checkCount('limit', limit);
  return { ...options, direction, offset, limit };
}
