import type { DBSchema, IndexKey, IndexNames, StoreKey, StoreNames, StoreValue } from 'idb';
import { comparerOf, orderFieldsOf, type OrderField } from './data/order-by.js';
import type { OrderBy, Where } from './data/types.js';
import { matcherOf } from './data/where.js';

/** Which documents `watchAll` emits, and in what order. */
export interface WatchOptions<
  Schema extends DBSchema | unknown = unknown,
  Name extends StoreNames<Schema> = StoreNames<Schema>,
  Index extends IndexNames<Schema, Name> | undefined = undefined,
> {
  /** Keeps the documents that meet these conditions, such as `{ status: 'open', due: { lt: today } }`. */
  where?: Where<StoreValue<Schema, Name>>;
  /** Sorts by these paths, such as `['-priority', 'due']`. Ties are in key order. */
  orderBy?: OrderBy<StoreValue<Schema, Name>>;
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

/** What a search adds to a query. */
export interface Finder {
  matches(document: unknown): boolean;
  /** The keys of the documents that match, in order, or `undefined` while that is not known. */
  keys(): IDBValidKey[] | undefined;
}

/** The options for any store and index. */
export type AnyWatchOptions = WatchOptions<unknown, string, string | undefined> & { finder?: Finder };

/** `filter` and `compare` also do what `where`, `orderBy` and a search ask for. */
export type CheckedOptions = AnyWatchOptions &
  Required<Pick<AnyWatchOptions, 'direction' | 'offset' | 'limit'>> & { orderFields: OrderField[] };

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
  const { where, orderBy, finder } = options;
  if (orderBy !== undefined && options.compare)
    throw new TypeError('A query takes orderBy or compare, not both');
  const orderFields = orderFieldsOf(orderBy);
  const tests = [where === undefined ? undefined : matcherOf(where), finder?.matches, options.filter].filter(
    (test) => !!test,
  );
  const filter =
    tests.length > 1 ? (value: unknown): boolean => tests.every((test) => test(value)) : tests[0];
  const compare = orderFields.length ? comparerOf(orderFields) : options.compare;
  return { ...options, direction, offset, limit, filter, compare, orderFields };
}
