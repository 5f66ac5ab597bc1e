import type { DBSchema, IndexNames, StoreKey, StoreNames, StoreValue } from 'idb';
import {
  declarationsOf,
  isStore,
  type Declarations,
  type Declared,
} from '../../service/stores/declarations.js';
import type { SchemaOf, Stores } from '../../service/stores/store.js';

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

/** The documents that declared stores hold from the start. */
export type FakeRows<S extends Stores> = { [Name in keyof S]?: readonly SchemaOf<S>[Name]['value'][] };

/** A store of either kind. */
export interface Definition extends FakeStore<unknown, string> {
  declared?: Declared;
}

export type Definitions = Record<string, Definition>;

export function definitionsOf(stores: FakeStores | Stores, rows: FakeRows<Stores> = {}): Definitions {
  if (!Object.values(stores).some(isStore)) return stores as Definitions;
  const definitions = Array.from(declarationsOf(stores as Stores), ([name, declared]) => {
    const { keyPath, local } = declared;
    const indexes = Object.fromEntries(declared.indexes.map((index) => [index.name, index]));
    return [name, { keyPath, local, indexes, declared, rows: rows[name] }];
  });
  return Object.fromEntries(definitions);
}

export const declarationsIn = (definitions: Definitions): Declarations =>
  new Map(
    Object.entries(definitions).flatMap(([name, { declared }]) => (declared ? [[name, declared]] : [])),
  );
