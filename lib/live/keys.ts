import type { RowChange } from '../db/commits.js';

export type KeyTest = (key: IDBValidKey) => boolean;

/** IndexedDB's order, as -1, 0 or 1. `indexedDB.cmp` costs up to 2 µs a call, so plain keys avoid it. */
export const compareKeys = (a: IDBValidKey, b: IDBValidKey): number =>
  typeof a === typeof b && typeof a !== 'object' ? +(a > b) - +(a < b) : indexedDB.cmp(a, b);

export function isKey(value: unknown): value is IDBValidKey {
  // A throw is slow, and rows often hold `undefined`, `null` or a boolean.
  if (!value || typeof value !== 'object') {
    return typeof value === 'string' || (typeof value === 'number' && !isNaN(value));
  }
  try {
    return !indexedDB.cmp(value, value);
  } catch {
    return false;
  }
}

/** Like `range.includes`, without a call into the browser for each key. No range holds every key. */
export function within(range?: IDBKeyRange): KeyTest {
  const { lower, upper, lowerOpen, upperOpen } = range ?? {};
  return (key) =>
    (lower === undefined || compareKeys(key, lower) >= +lowerOpen!) &&
    (upper === undefined || compareKeys(upper, key) >= +upperOpen!);
}

/** The keys under which an index lists a row that holds `held` at its key path. They may repeat. */
export const indexKeys = (held: unknown, multiEntry?: boolean): IDBValidKey[] =>
  (multiEntry && Array.isArray(held) ? held : [held]).filter(isKey);

/** Tells whether a changed row was or is listed by a store or an index under a key that passes `test`. */
export function concerns(
  source: IDBObjectStore | IDBIndex,
  test: KeyTest,
): (row: RowChange) => boolean | undefined {
  const { name, multiEntry } = source as IDBIndex;
  // Only an index has `multiEntry`.
  return multiEntry === undefined
    ? (row) => test(row.key)
    : (row) => row.indexed.get(name)?.some((held) => indexKeys(held, multiEntry).some(test));
}
