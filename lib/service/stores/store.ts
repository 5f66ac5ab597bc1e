// How an app declares a store, and the types that follow from that.
import type { DBSchema } from 'idb';
import type { StandardSchema } from '../../db/schema/guard.js';
import type { Synced } from '../../db/update.js';
import type { Path, SpreadPath, ValueAt } from '../../live/data/types.js';
import type { Search } from '../../live/search/search.js';
import type { StoreOptions } from '../../sync/options/options.js';

/* eslint-disable @typescript-eslint/no-explicit-any -- an untyped store holds anything */

/** A field, a list of fields, or `null` for documents that do not hold their key. */
export type KeyOption<T> = Path<T> | readonly Path<T>[] | null;

/** A field, a list of fields, or either with IndexedDB's options. Its name is its fields, joined by commas. */
export type IndexOption<T> =
  | Path<T>
  | readonly Path<T>[]
  | { path: Path<T> | readonly Path<T>[]; unique?: boolean; multiEntry?: boolean };

type KeyAt<T, Key> = unknown extends T
  ? any
  : Key extends string
    ? Extract<ValueAt<T, Key>, IDBValidKey>
    : Key extends null
      ? IDBValidKey
      : IDBValidKey[];

type References<T> = { [P in SpreadPath<T>]?: string };
type TargetIn<Targets> = NoInfer<Extract<Targets[keyof Targets], string>>;

interface OneStore<T> extends DBSchema {
  only: { key: any; value: T };
}

/** The options of `store`. */
export interface StoreDeclaration<
  T = any,
  Key extends KeyOption<T> = KeyOption<T>,
  Targets = References<T>,
> extends Omit<StoreOptions<OneStore<Synced<T>>>, 'dates' | 'days' | 'references' | 'encode' | 'decode'> {
  /** Where a document holds its key. Default: `id`. */
  key?: Key;
  /** Gives `add` the key for a document that has none. Default: a UUID. */
  newKey?(): KeyAt<T, Key>;
  indexes?: readonly IndexOption<T>[];
  /** A write of the app's that it refuses fails. It only checks: the document is stored as it was given. */
  schema?: StandardSchema<T>;
  /** `{ path: store }`: where a document holds another's key, or a list of keys. */
  references?: Targets & NoInfer<Record<Exclude<keyof Targets, SpreadPath<T>>, never>>;
  /** Paths that hold a `Date` here and ISO text on the wire. */
  dates?: readonly SpreadPath<Synced<T>>[];
  /** Paths that hold a `Date` at local midnight here, and a day such as `2030-01-05` on the wire. */
  days?: readonly SpreadPath<T>[];
  /** Gives a document's form on the wire. If it throws, the change is rejected as `unsendable`. */
  encode?(document: Synced<T>): unknown;
  /** Gives the document for its form on the wire. If it throws, the copy is left out with a `warning`. */
  decode?(json: any): Synced<T>;
  /** What `words` from `synclane/search` gives. */
  search?: Search<SpreadPath<T>>;
  /** It is neither pushed nor pulled. */
  local?: boolean;
  /** It is only pulled, and a write of the app's fails. */
  readOnly?: boolean;
}

/** What `store` gives. */
export interface Store<
  T = any,
  Key = any,
  IsReadOnly extends boolean = boolean,
  Target extends string = string,
> {
  readonly declaration: StoreDeclaration;
  /** It exists only for the compiler. */
  readonly types?: { document: T; keyPath: Key; isReadOnly: IsReadOnly; target: Target };
}

/** An app's stores, by name. */
export type Stores = Record<string, Store>;

/** The compiler infers no type beside one that is given. So `store<T>()` takes `id`, if `T` has that. */
type UsualKey<T> = 'id' extends Path<T> ? 'id' : KeyOption<T>;

/**
 * Declares a store. Its type is the one given, or that of its `schema`. Name a key other than `id` as a type too, for it
 * to be typed exactly: `store<Part, 'sku'>({ key: 'sku' })`.
 *
 * @example
 * const stores = { todos: store<Todo>({ indexes: ['due'], dates: ['due'], references: { listId: 'lists' } }) };
 */
export function store<
  T = any,
  const Key extends KeyOption<T> = UsualKey<T>,
  const Targets extends References<T> = References<T>,
>(
  declaration: StoreDeclaration<T, Key, Targets> & { readOnly: true },
): Store<T, Key, true, TargetIn<Targets>>;
export function store<
  T = any,
  const Key extends KeyOption<T> = UsualKey<T>,
  const Targets extends References<T> = References<T>,
>(declaration?: StoreDeclaration<T, Key, Targets>): Store<T, Key, false, TargetIn<Targets>>;
export function store(declaration: StoreDeclaration = {}): Store {
  return { declaration };
}

type TypesOf<S extends Store> = NonNullable<S['types']>;
type DocumentOf<S extends Store> = TypesOf<S>['document'];

/** A document that may lack its key, if that is known to be one field. */
type Draft<T, Key> = [Key] extends [keyof T] ? Omit<T, Key> & Partial<Pick<T, Key>> : T;

/** The `DBSchema` of declared stores, for the functions that take one. */
export type SchemaOf<S extends Stores> = {
  [Name in keyof S]: {
    key: KeyAt<DocumentOf<S[Name]>, TypesOf<S[Name]>['keyPath']>;
    value: Synced<DocumentOf<S[Name]>>;
    indexes: { [P in Path<DocumentOf<S[Name]>>]: KeyAt<DocumentOf<S[Name]>, P> } & Record<
      `${string},${string}`,
      IDBValidKey[]
    >;
    draft: unknown extends DocumentOf<S[Name]>
      ? any
      : Draft<DocumentOf<S[Name]>, TypesOf<S[Name]>['keyPath']>;
  };
};

/** The names of the stores that are not `readOnly`. */
export type WritableIn<S extends Stores> = {
  [Name in keyof S]: TypesOf<S[Name]>['isReadOnly'] extends true ? never : Name;
}[keyof S];

/** The stores, if their references lead to each other as far as the compiler knows them. */
export type WithKnownTargets<S extends Stores> = {
  [Name in keyof S]: string extends TypesOf<S[Name]>['target'] ? unknown : { types?: { target: keyof S } };
};
