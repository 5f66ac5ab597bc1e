// IndexedDB's keys and their order. `indexedDB.cmp` costs up to 2 µs a call, and a fake has no IndexedDB.
import { bytesOf, typeOf } from './values.js';

// Keys of different types are ordered by these ranks.
const NUMBER = 0;
const DATE = 1;
const STRING = 2;
const BINARY = 3;
const ARRAY = 4;

function rankOf(key: IDBValidKey): number {
  if (typeof key === 'number') return NUMBER;
  if (typeof key === 'string') return STRING;
  if (Array.isArray(key)) return ARRAY;
  return typeOf(key) === 'Date' ? DATE : BINARY;
}

function isKeyWithin(value: unknown, ancestors: unknown[]): boolean {
  if (typeof value !== 'object' || value === null)
    return typeof value === 'string' || (typeof value === 'number' && !isNaN(value));
  if (Array.isArray(value))
    return (
      !ancestors.includes(value) &&
      Array.from(value).every((part) => isKeyWithin(part, [...ancestors, value]))
    );
  if (typeOf(value) === 'Date') return !isNaN(Number(value));
  return ArrayBuffer.isView(value) || typeOf(value) === 'ArrayBuffer';
}

export const isKey = (value: unknown): value is IDBValidKey => isKeyWithin(value, []);

function compareParts(a: ArrayLike<IDBValidKey>, b: ArrayLike<IDBValidKey>): number {
  for (let i = 0; i < a.length && i < b.length; i++) {
    const order = compareKeys(a[i], b[i]);
    if (order !== 0) return order;
  }
  return Math.sign(a.length - b.length);
}

/** Gives -1, 0 or 1. */
export function compareKeys(a: IDBValidKey, b: IDBValidKey): number {
  const rank = rankOf(a);
  if (rank !== rankOf(b)) return Math.sign(rank - rankOf(b));
  if (rank === ARRAY) return compareParts(a as IDBValidKey[], b as IDBValidKey[]);
  if (rank === BINARY) return compareParts(bytesOf(a as ArrayBuffer), bytesOf(b as ArrayBuffer));
  if (a < b) return -1;
  return a > b ? 1 : 0;
}

/** A range of keys as plain data. Unlike an `IDBKeyRange`, it can be made on a server and in a test. */
export interface Bounds<Key = IDBValidKey> {
  /** The first key. Without it, the range has no lower end. */
  lower?: Key;
  /** The last key. Without it, the range has no upper end. */
  upper?: Key;
  /** Leaves `lower` itself out. */
  lowerOpen?: boolean;
  /** Leaves `upper` itself out. */
  upperOpen?: boolean;
}

/** Whether `a` comes before `b`, or, unless `strictly`, equals it. A missing bound holds nothing back. */
function inOrder(a: IDBValidKey | undefined, b: IDBValidKey | undefined, strictly?: boolean): boolean {
  if (a === undefined || b === undefined) return true;
  return strictly ? compareKeys(a, b) < 0 : compareKeys(a, b) <= 0;
}

/** Whether any key can lie within the bounds. If not, IndexedDB makes no range of them. */
export const hasRoom = ({ lower, upper, lowerOpen, upperOpen }: Bounds): boolean =>
  inOrder(lower, upper, lowerOpen || upperOpen);

export type KeyTest = (key: IDBValidKey) => boolean;

/** Like `range.includes`. Without bounds, every key passes. */
export function within({ lower, upper, lowerOpen, upperOpen }: Bounds = {}): KeyTest {
  return (key) => inOrder(lower, key, lowerOpen) && inOrder(key, upper, upperOpen);
}
