import type { Bounds } from '../../service/synclane.js';
import { typeOf } from '../../protocol/values.js';

const NUMBER = 0;
const DATE = 1;
const STRING = 2;
const BINARY = 3;
const ARRAY = 4;

/** The place of a key's type in IndexedDB's order, or `undefined` for what is no key. */
function rankOf(key: unknown): number | undefined {
  if (typeof key === 'number') return isNaN(key) ? undefined : NUMBER;
  if (typeof key === 'string') return STRING;
  if (typeOf(key) === 'Date') return isNaN(+(key as Date)) ? undefined : DATE;
  if (ArrayBuffer.isView(key) || typeOf(key) === 'ArrayBuffer') return BINARY;
  return Array.isArray(key) && Array.from(key).every(isKey) ? ARRAY : undefined;
}

export const isKey = (key: unknown): key is IDBValidKey => rankOf(key) !== undefined;

export function checkKey(key: unknown): IDBValidKey {
  if (!isKey(key)) throw new DOMException(`${String(key)} is not a valid key`, 'DataError');
  return key;
}

const partsOf = (key: IDBValidKey): ArrayLike<IDBValidKey> =>
  Array.isArray(key)
    ? key
    : ArrayBuffer.isView(key)
      ? new Uint8Array(key.buffer, key.byteOffset, key.byteLength)
      : new Uint8Array(key as ArrayBuffer);

/** `indexedDB.cmp`, where there is no IndexedDB. */
export function compareKeys(a: IDBValidKey, b: IDBValidKey): number {
  const rank = rankOf(a)!;
  if (rank !== rankOf(b)) return Math.sign(rank - rankOf(b)!);
  if (rank < BINARY) return +(a > b) - +(a < b);
  const [left, right] = [partsOf(a), partsOf(b)];
  for (let i = 0; i < left.length && i < right.length; i++) {
    const order = compareKeys(left[i], right[i]);
    if (order) return order;
  }
  return Math.sign(left.length - right.length);
}

/** The test for a key within bounds. Throws where `IDBKeyRange` does. */
export function within({ lower, upper, lowerOpen, upperOpen }: Bounds): (key: IDBValidKey) => boolean {
  const [from, to] = [lower, upper].map((key) => (key === undefined ? key : checkKey(key)));
  if (from !== undefined && to !== undefined && compareKeys(to, from) < +!!(lowerOpen || upperOpen)) {
    throw new DOMException('The lower bound is above the upper bound', 'DataError');
  }
  return (key) =>
    (from === undefined || compareKeys(key, from) >= +!!lowerOpen) &&
    (to === undefined || compareKeys(to, key) >= +!!upperOpen);
}
