import { unwrap, type IDBPObjectStore } from 'idb';
import type { RowChange } from '../db/commits.js';
import { compareKeys, within, type KeyTest } from '../protocol/key-order.js';
import { readKeyPath } from '../protocol/keys.js';
import { planOf, type Plan, type Source } from './data/plan.js';
import { concerns, indexKeys } from './keys.js';
import { sourceOf, type Entry, type Row } from './read-store.js';
import { scan, scanKeys, type Wanted } from './scan.js';
import { withDefaults, type AnyWatchOptions, type CheckedOptions } from './watch-options.js';

/** For more matches of a search than this, reading them one by one costs more than the plan does. */
const MOST_READ_BY_KEY = 2000;

function rangeOf(query: AnyWatchOptions['range']): IDBKeyRange | undefined {
  if (query === undefined || query === null) return undefined;
  return query instanceof IDBKeyRange ? query : IDBKeyRange.only(query);
}

function sourcesOf(store: IDBObjectStore): Source[] {
  const indexes = Array.from(store.indexNames, (index): Source => {
    const { keyPath, multiEntry } = store.index(index);
    return { index, keyPath, multiEntry };
  });
  return [{ keyPath: store.keyPath }, ...indexes];
}

/** What a query's options mean for one store: which rows it lists, in what order, and how to read them. */
export class Selection {
  readonly storeName: string;
  readonly options: CheckedOptions;
  readonly plan: Plan;
  /** How many entries, from the first, decide the result. */
  readonly capacity: number;
  /** Whether a changed row was or is in what the plan reads. */
  readonly concerns: (row: RowChange) => boolean;

  /** The range that the options name. One that `where` has led to decides nothing. */
  readonly #inRange: KeyTest;

  constructor(store: IDBPObjectStore, options: AnyWatchOptions) {
    this.options = withDefaults(options);
    this.storeName = store.name;
    const range = rangeOf(options.range);
    this.#inRange = within(range);
    this.plan = planOf(sourcesOf(unwrap(store)), this.options, range);
    // Any row can come to the front, and finding the next would read them all again. So then they are all held.
    this.capacity = this.plan.order === 'none' ? Infinity : this.options.offset + this.options.limit;

    const { index, ranges } = this.plan.gaps?.fallback ?? this.plan;
    const tests = ranges.map(within);
    this.concerns = concerns(unwrap(sourceOf(store, index)), (key) => tests.some((test) => test(key)));
  }

  /** The order of the result. */
  readonly order = (a: Entry, b: Entry): number =>
    this.options.compare?.(a.value, b.value) || this.#keyOrder(a, b);

  /** The places that a row takes in the result, in order. */
  entriesOf({ key, value }: Row): Entry[] {
    const { keyPath, multiEntry = false } = this.plan;
    const sortKeys =
      this.options.index === undefined ? [key] : indexKeys(readKeyPath(value, keyPath!), multiEntry);
    const entries = sortKeys
      .filter((sortKey) => this.#inRange(sortKey) && this.#passes(value))
      .map((sortKey) => ({ key, value, sortKey }))
      .sort((a, b) => this.#keyOrder(a, b));
    return entries.filter((entry, i) => i === 0 || this.#keyOrder(entries[i - 1], entry) !== 0);
  }

  /** Reads the rows for `count` entries: the first, or those that follow one. It may give others too. */
  scan(store: IDBPObjectStore, count = this.capacity, after?: Entry): Promise<Row[]> {
    const { finder, index, range, direction } = this.options;
    const wanted: Wanted = {
      passes: (value) => this.#passes(value),
      count,
      after,
      follows: (row) => !after || this.order(after, { ...row, sortKey: row.key }) < 0,
    };
    const found = finder?.keys();
    const isInKeyOrder =
      !this.options.compare && index === undefined && range == null && direction === 'next';
    if (found && isInKeyOrder && count < Infinity) return scanKeys(store, found, wanted);
    if (found && found.length <= MOST_READ_BY_KEY)
      return scanKeys(store, found, { ...wanted, count: Infinity, after: undefined });
    return scan(store, this.plan, wanted);
  }

  #passes(value: unknown): boolean {
    const { filter } = this.options;
    return value !== undefined && (!filter || Boolean(filter(value)));
  }

  #keyOrder(a: Entry, b: Entry): number {
    const ascending = compareKeys(a.sortKey, b.sortKey) || compareKeys(a.key, b.key);
    return this.options.direction === 'prev' ? -ascending : ascending;
  }
}
