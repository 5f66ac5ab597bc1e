import type { RowChange } from '../db/commits.js';
import { isKey, type Bounds, type KeyTest } from '../protocol/key-order.js';

export function toKeyRange({ lower, upper, lowerOpen, upperOpen }: Bounds): IDBKeyRange | undefined {
  if (lower === undefined && upper === undefined) return undefined;
  if (lower === undefined) return IDBKeyRange.upperBound(upper, upperOpen);
  if (upper === undefined) return IDBKeyRange.lowerBound(lower, lowerOpen);
  return IDBKeyRange.bound(lower, upper, lowerOpen, upperOpen);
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
