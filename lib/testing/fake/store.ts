import { guardOf, type Guard } from '../../db/schema/guard.js';
import { explanationOf, planOf, type Explanation } from '../../live/data/plan.js';
import { withDefaults, type CheckedOptions } from '../../live/watch-options.js';
import { compareKeys, isKey, within } from '../../protocol/key-order.js';
import { keyId, readKeyPath, withKeyPath, type KeyPath } from '../../protocol/keys.js';
import { isEqual } from '../../protocol/values.js';
import { isBounds, searchMatcherOf, type AnyQueryOptions, type Bounds } from '../../service/query-options.js';
import { copy } from './copy.js';
import type { Definition } from './definitions.js';
import { checkBounds, checkKey } from './keys.js';

/** A document under its key. Without a value, it is gone. */
export interface Row {
  key: IDBValidKey;
  value: unknown;
}

function boundsOf(range: AnyQueryOptions['range']): Bounds {
  if (isBounds(range)) return checkBounds(range);
  if (range === undefined || range === null) return {};
  const key = checkKey(range);
  return { lower: key, upper: key };
}

/** An object store in memory, with IndexedDB's order and errors. */
export class Store {
  readonly isLocal: boolean;
  /** For the app's own writes. */
  readonly guard: Guard;
  readonly #rows = new Map<string, Row>();
  readonly #keyPath: KeyPath | null;
  #lastGeneratedKey = 0;

  constructor(
    private readonly name: string,
    private readonly definition: Definition,
  ) {
    const { keyPath = 'id', local = false, rows = [] } = definition;
    this.isLocal = local;
    this.guard = definition.declared
      ? guardOf(name, definition.declared)
      : (_operation, value): unknown => value;
    this.#keyPath = keyPath;
    if (rows instanceof Map) rows.forEach((value, key) => this.set(this.prepare(value, this.outOfLine(key))));
    else rows.forEach((value) => this.set(this.prepare(value)));
  }

  get(key: unknown): unknown {
    return this.#rows.get(keyId(checkKey(key)))?.value;
  }

  keys(): IDBValidKey[] {
    return Array.from(this.#rows.values(), ({ key }) => key).sort(compareKeys);
  }

  /** The key to pass beside a value: none if the value holds it. */
  outOfLine(key: IDBValidKey): IDBValidKey | undefined {
    return this.#keyPath === null ? key : undefined;
  }

  /** The value, holding this key if the store has a key path. */
  withKey(value: unknown, key: unknown): unknown {
    return this.#keyPath === null ? value : withKeyPath(value, this.#keyPath, key);
  }

  /** Copies a value and finds its key, or throws as `put` would. Stores nothing. */
  prepare(given: unknown, givenKey?: unknown): Row {
    const keyPath = this.#keyPath;
    if (keyPath !== null && givenKey !== undefined) {
      throw new DOMException(`Store "${this.name}" has a key path, so it takes no separate key`, 'DataError');
    }
    let value = copy(given);
    let key = keyPath === null ? givenKey : readKeyPath(value, keyPath);
    if (key === undefined && this.definition.autoIncrement) {
      key = this.#lastGeneratedKey + 1;
      value = this.withKey(value, key);
    }
    if (key === undefined) {
      throw new DOMException(`A document of store "${this.name}" has no key at ${keyPath}`, 'DataError');
    }
    const row = { key: copy(checkKey(key)), value };
    this.#checkUnique(row);
    return row;
  }

  /** As `prepare`, for `add`. */
  prepareNew(value: unknown, key?: unknown): Row {
    const row = this.prepare(value, key);
    const id = keyId(row.key);
    if (this.#rows.has(id)) {
      throw new DOMException(`Store "${this.name}" has the key ${id} already`, 'ConstraintError');
    }
    return row;
  }

  /** Stores a row, or without a value deletes it. */
  set(row: Row): void {
    const { key, value } = row;
    if (value === undefined) {
      this.#rows.delete(keyId(key));
      return;
    }
    if (typeof key === 'number') this.#lastGeneratedKey = Math.max(this.#lastGeneratedKey, Math.floor(key));
    // An equal document keeps its identity, so that queries stay silent.
    if (!isEqual(this.get(key), value)) this.#rows.set(keyId(key), row);
  }

  /** What `watchAll` lists. */
  select(options: AnyQueryOptions = {}): unknown[] {
    const { index, direction, filter, compare, offset, limit } = this.#checked(options);
    const inRange = within(boundsOf(options.range));
    const entries = [...this.#rows.values()]
      .flatMap((row) => this.#sortKeys(row, index).map((sortKey) => ({ ...row, sortKey })))
      .filter(({ sortKey, value }) => inRange(sortKey) && (!filter || filter(value)))
      .sort((a, b) => compareKeys(a.sortKey, b.sortKey) || compareKeys(a.key, b.key));
    const values = entries.map(({ value }) => value);
    if (direction === 'prev') values.reverse();
    if (compare) values.sort(compare);
    return values.slice(offset, offset + limit);
  }

  /** What the real query would read, if the store had just the indexes that are listed. */
  explain(options: AnyQueryOptions = {}): Explanation {
    const checked = this.#checked(options);
    const named = checked.index === undefined ? {} : { [checked.index]: {} };
    const indexes = Object.entries({ ...named, ...this.definition.indexes }).map(([index, given]) => ({
      keyPath: index,
      ...given,
      index,
    }));
    const range = options.range === undefined || options.range === null ? undefined : boundsOf(options.range);
    return explanationOf(planOf([{ keyPath: this.#keyPath }, ...indexes], checked, range), checked);
  }

  #checked({ range: _range, search, ...options }: AnyQueryOptions): CheckedOptions {
    const matches = searchMatcherOf(this.name, this.definition.declared?.search, search);
    return withDefaults({ ...options, finder: matches && { matches, keys: () => undefined } });
  }

  /** The distinct keys under which an index lists a row. Without an index, that is its primary key. */
  #sortKeys({ key, value }: Row, index?: string): IDBValidKey[] {
    if (index === undefined) return [key];
    const { keyPath = index, multiEntry } = this.definition.indexes?.[index] ?? {};
    const held = readKeyPath(value, keyPath);
    const keys = (multiEntry && Array.isArray(held) ? held : [held]).filter(isKey);
    return [...new Map(keys.map((key) => [keyId(key), key])).values()];
  }

  #checkUnique(row: Row): void {
    for (const [index, parameters] of Object.entries(this.definition.indexes ?? {})) {
      if (!parameters?.unique) continue;
      const others = [...this.#rows.values()].filter(({ key }) => compareKeys(key, row.key) !== 0);
      const taken = new Set(others.flatMap((other) => this.#sortKeys(other, index)).map(keyId));
      if (this.#sortKeys(row, index).some((key) => taken.has(keyId(key)))) {
        const message = `Index "${index}" of store "${this.name}" has that key already`;
        throw new DOMException(message, 'ConstraintError');
      }
    }
  }
}
