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
  /** At most this many documents, after filtering and sorting. */
  limit?: number;
}
