import type { DBSchema, IndexNames, StoreKey, StoreNames, StoreValue } from 'idb';
import { isBounds, type Bounds, type QueryOptions } from '../../service/synclane.js';
import { keyId, readKeyPath, withKeyPath, type KeyPath } from '../../protocol/keys.js';
import { isEqual, isFields, typeOf } from '../../protocol/values.js';
import { checkKey, compareKeys, isKey, within } from './keys.js';

/** One store of a fake database. */
export interface FakeStore<
  Schema extends DBSchema | unknown = unknown,
  Name extends StoreNames<Schema> = StoreNames<Schema>,
> {
  /** Default: `id`. `null` means that the documents do not hold their key. */
  keyPath?: string | string[] | null;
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

export interface Row {
  key: IDBValidKey;
  value: unknown;
}

export interface Store {
  local: boolean;
  get(key: unknown): unknown;
  keys(): IDBValidKey[];
  /** Copies a value and finds its key, or throws as IndexedDB would. Stores nothing. */
  prepare(value: unknown, key?: unknown, mustBeNew?: boolean): Row;
  /** Stores a row, or without a value deletes it. */
  set(row: Row): void;
  /** The key to pass beside a value: none if the value holds it. */
  outOfLine(key: IDBValidKey): IDBValidKey | undefined;
  select(options: QueryOptions<unknown, string, string | undefined>): unknown[];
}

/** A deep copy. Jest's `structuredClone` makes objects of another realm, which strict matchers tell apart. */
export function copy<T>(value: T): T {
  if (Array.isArray(value)) return value.map(copy) as T;
  if (typeOf(value) === 'Date') return new Date(+value) as T;
  if (typeof value === 'function' || typeof value === 'symbol') {
    throw new DOMException(`A ${typeof value} cannot be stored`, 'DataCloneError');
  }
  if (!isFields(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([name, field]) => [name, copy(field)])) as T;
}

export function createStore(name: string, definition: FakeStore<unknown, string>): Store {
  const { keyPath = 'id', autoIncrement, indexes = {}, local = false, rows: initial = [] } = definition;
  const rows = new Map<string, Row>();
  let lastKey = 0;

  function indexKeys(index: string, value: unknown): IDBValidKey[] {
    const { keyPath: path = index, multiEntry } = indexes[index] ?? {};
    const held = readKeyPath(value, path as KeyPath);
    const keys = (multiEntry && Array.isArray(held) ? held : [held]).filter(isKey);
    return [...new Map(keys.map((key) => [keyId(key), key])).values()];
  }

  function checkUnique({ key, value }: Row): void {
    for (const index of Object.keys(indexes).filter((index) => indexes[index]?.unique)) {
      const wanted = indexKeys(index, value).map(keyId);
      const clashes = (other: Row): boolean =>
        !!compareKeys(other.key, key) &&
        indexKeys(index, other.value).some((at) => wanted.includes(keyId(at)));
      if ([...rows.values()].some(clashes)) {
        throw new DOMException(`Index "${index}" of store "${name}" has that key already`, 'ConstraintError');
      }
    }
  }

  const store: Store = {
    local,
    get: (key) => rows.get(keyId(checkKey(key)))?.value,
    keys: () => [...rows.values()].map(({ key }) => key).sort(compareKeys),
    outOfLine: (key) => (keyPath === null ? key : undefined),
    prepare(given, givenKey, mustBeNew) {
      if (keyPath !== null && givenKey !== undefined) {
        throw new DOMException(`Store "${name}" has a key path, so it takes no separate key`, 'DataError');
      }
      let value = copy(given);
      let key = keyPath === null ? givenKey : readKeyPath(value, keyPath);
      if (key === undefined && autoIncrement) {
        key = lastKey + 1;
        if (keyPath !== null) value = withKeyPath(value, keyPath, key);
      }
      if (key === undefined) {
        throw new DOMException(`A document of store "${name}" has no key at ${keyPath}`, 'DataError');
      }
      const row = { key: copy(checkKey(key)), value };
      if (mustBeNew && rows.has(keyId(row.key))) {
        throw new DOMException(`Store "${name}" has the key ${keyId(row.key)} already`, 'ConstraintError');
      }
      checkUnique(row);
      return row;
    },
    set(row) {
      if (row.value === undefined) return void rows.delete(keyId(row.key));
      if (typeof row.key === 'number') lastKey = Math.max(lastKey, Math.floor(row.key));
      // An equal document keeps its identity, so that queries stay silent.
      if (!isEqual(store.get(row.key), row.value)) rows.set(keyId(row.key), row);
    },
    select({ index, range, direction = 'next', filter, compare, limit = Infinity }) {
      const sign = { next: 1, prev: -1 }[direction];
      if (!sign || limit < 0 || limit !== Math.floor(limit)) {
        throw new RangeError('direction must be "next" or "prev", and limit a whole number from 0');
      }
      const inRange = within(
        isBounds(range) ? range : ({ lower: range ?? undefined, upper: range ?? undefined } as Bounds),
      );
      return [...rows.values()]
        .flatMap((row) =>
          (index === undefined ? [row.key] : indexKeys(index, row.value)).map((at) => ({ ...row, at })),
        )
        .filter(({ at, value }) => inRange(at) && (!filter || filter(value)))
        .sort(
          (a, b) =>
            compare?.(a.value, b.value) || sign * (compareKeys(a.at, b.at) || compareKeys(a.key, b.key)),
        )
        .slice(0, limit)
        .map(({ value }) => value);
    },
  };

  if (initial instanceof Map)
    initial.forEach((value, key) => store.set(store.prepare(value, store.outOfLine(key))));
  else initial.forEach((value) => store.set(store.prepare(value)));
  return store;
}
