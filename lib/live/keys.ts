import type { RowChange } from '../db/commits.js';
import { compareKeys } from '../protocol/keys.js';

export type KeyTest = (key: IDBValidKey) => boolean;

export function isKey(value: unknown): value is IDBValidKey {
  // A throw is slow, and rows often hold `undefined`, `null` or a boolean.
  if (!value || typeof value !== 'object') {
    return typeof value === 'string' || (typeof value === 'number' && !isNaN(value));
  }
  try {
    return indexedDB.cmp(value, value) === 0;
  } catch {
    return false;
  }
}

function precedes(a: IDBValidKey, b: IDBValidKey, strictly?: boolean): boolean {
  const order = compareKeys(a, b);
  return strictly ? order < 0 : order <= 0;
}

/** Like `range.includes`, without a call into the browser for each key. Without a range, every key passes. */
export function within(range?: IDBKeyRange): KeyTest {
  const { lower, upper, lowerOpen, upperOpen } = range ?? {};
  return (key) =>
    (lower === undefined || precedes(lower, key, lowerOpen)) &&
    (upper === undefined || precedes(key, upper, upperOpen));
}

/** The keys under which an index lists a row that holds `held` at its key path. They may repeat. */
export const indexKeys = (held: unknown, multiEntry: boolean): IDBValidKey[] =>
  (multiEntry && Array.isArray(held) ? held : [held]).filter(isKey);

export const isIndex = (source: IDBObjectStore | IDBIndex): source is IDBIndex => 'multiEntry' in source;

/** Tells whether a changed row was or is listed by a store or an index under a key that passes `test`. */
export function concerns(source: IDBObjectStore | IDBIndex, test: KeyTest): (row: RowChange) => boolean {
  if (!isIndex(source)) return (row) => test(row.key);
  const { name, multiEntry } = source;
  return (row) => row.indexed.get(name)?.some((held) => indexKeys(held, multiEntry).some(test)) ?? false;
}
