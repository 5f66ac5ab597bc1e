import { unwrap, type IDBPObjectStore } from 'idb';
import type { RowChange } from '../db/commits.js';
import { readKeyPath } from '../db/row-identity.js';
import { compareKeys } from '../protocol/keys.js';
import { concerns, indexKeys, isIndex, within, type KeyTest } from './keys.js';
import { withDefaults, type AnyWatchOptions, type CheckedOptions } from './watch-options.js';

/** A document under its primary key. Without a value, it is gone. */
export interface Row {
  key: IDBValidKey;
  value?: unknown;
}

/** One place in a result. A `multiEntry` index gives a row several. */
export interface Entry extends Row {
  /** The key that orders it: the index key, or else the primary key. */
  sortKey: IDBValidKey;
}

function rangeOf(query: AnyWatchOptions['range']): IDBKeyRange | undefined {
  if (query === undefined || query === null) return undefined;
  return query instanceof IDBKeyRange ? query : IDBKeyRange.only(query);
}

/** What a query's options mean for one store: which rows it lists, in what order, and how to read them. */
export class Selection {
  readonly storeName: string;
  readonly offset: number;
  readonly limit: number;
  /** How many entries, from the first, decide the result. */
  readonly capacity: number;
  /** Whether a changed row was or is in the range. */
  readonly concerns: (row: RowChange) => boolean;

  readonly #options: CheckedOptions;
  readonly #range?: IDBKeyRange;
  readonly #inRange: KeyTest;
  readonly #index?: Pick<IDBIndex, 'keyPath' | 'multiEntry'>;

  constructor(store: IDBPObjectStore, options: AnyWatchOptions) {
    this.#options = withDefaults(options);
    this.storeName = store.name;
    this.offset = this.#options.offset;
    this.limit = this.#options.limit;
    // `compare` can bring any row to the front, so then the whole range is held.
    this.capacity = options.compare ? Infinity : this.offset + this.limit;
    this.#range = rangeOf(options.range);
    this.#inRange = within(this.#range);

    const source = unwrap(this.#sourceOf(store)) as IDBObjectStore | IDBIndex;
    this.concerns = concerns(source, this.#inRange);
    if (isIndex(source)) this.#index = { keyPath: source.keyPath, multiEntry: source.multiEntry };
  }

  /** The order of the result. */
  readonly order = (a: Entry, b: Entry): number =>
    this.#options.compare?.(a.value, b.value) || this.#keyOrder(a, b);

  /** The places that a row takes in the result, in order. */
  entriesOf({ key, value }: Row): Entry[] {
    const index = this.#index;
    const sortKeys = index ? indexKeys(readKeyPath(value, index.keyPath), index.multiEntry) : [key];
    const entries = sortKeys
      .filter((sortKey) => this.#inRange(sortKey) && this.#passes(value))
      .map((sortKey) => ({ key, value, sortKey }))
      .sort((a, b) => this.#keyOrder(a, b));
    return entries.filter((entry, i) => i === 0 || this.#keyOrder(entries[i - 1], entry) !== 0);
  }

  /** Reads the rows that decide the result. One with several entries may come several times. */
  async scan(store: IDBPObjectStore): Promise<Row[]> {
    const source = this.#sourceOf(store);
    if (this.capacity === Infinity) {
      const [keys, values] = await Promise.all([source.getAllKeys(this.#range), source.getAll(this.#range)]);
      return keys.map((key, i) => ({ key, value: values[i] }));
    }
    const rows: Row[] = [];
    for await (const { primaryKey: key, value } of source.iterate(this.#range, this.#options.direction)) {
      if (this.#passes(value)) rows.push({ key, value });
      if (rows.length >= this.capacity) break;
    }
    return rows;
  }

  /** How many entries IndexedDB has in the range, whatever `filter` says. */
  countRange(store: IDBPObjectStore): Promise<number> {
    return this.#sourceOf(store).count(this.#range);
  }

  /** An index is read as a store is. */
  #sourceOf(store: IDBPObjectStore): IDBPObjectStore {
    const { index } = this.#options;
    return index === undefined ? store : (store.index(index) as unknown as IDBPObjectStore);
  }

  #passes(value: unknown): boolean {
    const { filter } = this.#options;
    return value !== undefined && (!filter || Boolean(filter(value)));
  }

  #keyOrder(a: Entry, b: Entry): number {
    const ascending = compareKeys(a.sortKey, b.sortKey) || compareKeys(a.key, b.key);
    return this.#options.direction === 'prev' ? -ascending : ascending;
  }
}
