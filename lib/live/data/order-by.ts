// What `orderBy` means. What IndexedDB can index comes first in both directions, so that an index gives the first rows.
import { compareKeys, isKey } from '../../protocol/key-order.js';
import { readKeyPath } from '../../protocol/keys.js';
import type { OrderBy } from './types.js';
import { checkPath } from './where.js';

export interface OrderField {
  path: string;
  isDescending: boolean;
}

export const orderFieldsOf = (orderBy: OrderBy = []): OrderField[] =>
  [orderBy].flat().map((field: unknown) => {
    const isDescending = typeof field === 'string' && field.startsWith('-');
    return { path: checkPath('orderBy', isDescending ? field.slice(1) : field), isDescending };
  });

const KEY = 0;
const BOOLEAN = 1;
/** Nothing, `null`, `NaN` and objects, which have no order among them. */
const NO_VALUE = 2;

function kindOf(value: unknown): number {
  if (isKey(value)) return KEY;
  return typeof value === 'boolean' ? BOOLEAN : NO_VALUE;
}

export const hasValue = (value: unknown): boolean => kindOf(value) !== NO_VALUE;

export function compareValues(a: unknown, b: unknown, isDescending = false): number {
  const [kind, other] = [kindOf(a), kindOf(b)];
  if (kind !== other || kind === NO_VALUE) return kind - other;
  const ascending = kind === KEY ? compareKeys(a as IDBValidKey, b as IDBValidKey) : Number(a) - Number(b);
  return isDescending ? -ascending : ascending;
}

export const comparerOf =
  (fields: OrderField[]) =>
  (a: unknown, b: unknown): number => {
    for (const { path, isDescending } of fields) {
      const order = compareValues(readKeyPath(a, path), readKeyPath(b, path), isDescending);
      if (order !== 0) return order;
    }
    return 0;
  };
