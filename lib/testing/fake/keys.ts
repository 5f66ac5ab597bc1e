import { typeOf } from '../../protocol/values.js';
import type { Bounds } from '../../service/query-options.js';

// IndexedDB orders keys of different types by these ranks.
const NUMBER = 0;
const DATE = 1;
const STRING = 2;
const BINARY = 3;
const ARRAY = 4;

/** The rank of a key's type, or `undefined` for what is no key. */
function rankOf(key: unknown): number | undefined {
  if (typeof key === 'number') return isNaN(key) ? undefined : NUMBER;
  if (typeof key === 'string') return STRING;
  if (typeOf(key) === 'Date') return isNaN(Number(key)) ? undefined : DATE;
  if (ArrayBuffer.isView(key) || typeOf(key) === 'ArrayBuffer') return BINARY;
  return Array.isArray(key) && Array.from(key).every(isKey) ? ARRAY : undefined;
}

export const isKey = (key: unknown): key is IDBValidKey => rankOf(key) !== undefined;

export function checkKey(key: unknown): IDBValidKey {
  if (!isKey(key)) throw new DOMException(`${String(key)} is not a valid key`, 'DataError');
  return key;
}

/** The items of an array, or the bytes of a binary key. */
function partsOf(key: IDBValidKey): ArrayLike<IDBValidKey> {
  if (Array.isArray(key)) return key;
  if (ArrayBuffer.isView(key)) return new Uint8Array(key.buffer, key.byteOffset, key.byteLength);
  return new Uint8Array(key as ArrayBuffer);
}

function compareParts(a: ArrayLike<IDBValidKey>, b: ArrayLike<IDBValidKey>): number {
  for (let i = 0; i < a.length && i < b.length; i++) {
    const order = compareKeys(a[i], b[i]);
    if (order !== 0) return order;
  }
  return Math.sign(a.length - b.length);
}

/** `indexedDB.cmp`, where there is no IndexedDB. */
export function compareKeys(a: IDBValidKey, b: IDBValidKey): number {
  const rank = rankOf(a)!;
  if (rank !== rankOf(b)) return Math.sign(rank - rankOf(b)!);
  if (rank === BINARY || rank === ARRAY) return compareParts(partsOf(a), partsOf(b));
  if (a < b) return -1;
  return a > b ? 1 : 0;
}

/** Whether `a` comes before `b`, or, unless `strictly`, equals it. A missing bound holds nothing back. */
function inOrder(a: IDBValidKey | undefined, b: IDBValidKey | undefined, strictly?: boolean): boolean {
  if (a === undefined || b === undefined) return true;
  return strictly ? compareKeys(a, b) < 0 : compareKeys(a, b) <= 0;
}

/** The test for a key within bounds. Throws where `IDBKeyRange` does. */
export function within({ lower, upper, lowerOpen, upperOpen }: Bounds): (key: IDBValidKey) => boolean {
  if (lower !== undefined) checkKey(lower);
  if (upper !== undefined) checkKey(upper);
  if (!inOrder(lower, upper, lowerOpen || upperOpen)) {
    throw new DOMException('The lower bound is above the upper bound', 'DataError');
  }
  return (key) => inOrder(lower, key, lowerOpen) && inOrder(key, upper, upperOpen);
}
