import type { DBSchema, IndexNames, StoreKey, StoreNames, StoreValue } from 'idb';

/** One store of a fake database. */
export interface FakeStore<
  Schema extends DBSchema | unknown = unknown,
  Name extends StoreNames<Schema> = StoreNames<Schema>,
> {
  /** Default: `id`. `null` means that the documents do not hold their key. */
  keyPath?: string | string[] | null;
  /** Gives a document without a key the next number. */
  autoIncrement?: boolean;
  /** Only indexes that are more than the field of their name need to be listed. */
  indexes?: {
    [Index in IndexNames<Schema, Name>]?: IDBIndexParameters & { keyPath?: string | string[] };
  };
  /** As a store in `localStores`: its writes get no `version` and are never pending. */
  local?: boolean;
  /** The documents that are there from the start. Without a key path, a `Map` by key. */
  rows?: readonly StoreValue<Schema, Name>[] | Map<StoreKey<Schema, Name>, StoreValue<Schema, Name>>;
}

/** The stores that a test needs, by name. */
export type FakeStores<Schema extends DBSchema | unknown = unknown> = {
  [Name in StoreNames<Schema>]?: FakeStore<Schema, Name>;
};
