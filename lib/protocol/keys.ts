import { bytesOf, isFields, typeOf } from './values.js';
import type { Fields, WireKey } from './wire.js';

/** Where a store's documents hold their key, as in IndexedDB: `id`, `a.b` or `['a', 'b']`. */
export type KeyPath = string | string[];

/** The JSON form of a valid IndexedDB key. */
export function toWireKey(key: IDBValidKey): WireKey {
  if (typeof key !== 'object') return key;
  if (Array.isArray(key)) return key.map(toWireKey);
  if (typeOf(key) === 'Date') return { $date: (key as Date).toISOString() };
  const bytes = bytesOf(key as ArrayBuffer);
  return { $binary: btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join('')) };
}

/** The IndexedDB key that a JSON value stands for, or `undefined` if it is no key. */
export function fromWireKey(wire: unknown): IDBValidKey | undefined {
  if (typeof wire === 'string' || typeof wire === 'number') return wire;
  if (Array.isArray(wire)) {
    const parts = wire.map(fromWireKey);
    return parts.includes(undefined) ? undefined : (parts as IDBValidKey[]);
  }
  if (!isFields(wire)) return undefined;
  const { $date, $binary } = wire;
  if (typeof $date === 'string' && !isNaN(Date.parse($date))) return new Date($date);
  try {
    if (typeof $binary === 'string')
      return Uint8Array.from(atob($binary), (char) => char.charCodeAt(0)).buffer;
  } catch {
    // Not base64, so not a key.
  }
  return undefined;
}

/** A key as it stands in a URL, before percent-encoding: strings and numbers as they are, all others as JSON. */
export const keyText = (wire: WireKey): string =>
  typeof wire === 'object' ? JSON.stringify(wire) : `${wire}`;

/** The `keyText` of an IndexedDB key. */
export const textOf = (key: IDBValidKey): string => keyText(toWireKey(key));

/** Whether a URL can hold this text as a path segment. URL parsers drop dot segments, and refuse lone surrogates. */
export const isPathSegment = (text: string): boolean => !/^\.{0,2}$|\p{Cs}/u.test(text);

/** Text that is equal exactly when two IndexedDB keys are, for use in a `Map`. */
export function keyId(key: IDBValidKey): string {
  if (Array.isArray(key)) return `[${key.map(keyId)}]`;
  // JSON would turn both infinities into `null`.
  if (typeof key === 'number') return `${key}`;
  return JSON.stringify(toWireKey(key));
}

/** What a value holds at a key path. It may be no valid key. */
export function readKeyPath(value: unknown, keyPath: KeyPath): unknown {
  if (typeof keyPath !== 'string') return keyPath.map((path) => readKeyPath(value, path));
  if (keyPath === '') return value;
  return keyPath.split('.').reduce((parent, name) => (parent as Fields | undefined)?.[name], value);
}

/** The key that a JSON value holds at a key path, or `undefined` if what it holds there is no key. */
export const keyAt = (json: unknown, keyPath: KeyPath): IDBValidKey | undefined =>
  fromWireKey(readKeyPath(json, keyPath));

/** A copy of `value` that holds `key` at a key path. Objects off that path are shared. */
export function withKeyPath(value: unknown, keyPath: KeyPath, key: unknown): unknown {
  if (typeof keyPath !== 'string') {
    return keyPath.reduce((result, path, i) => withKeyPath(result, path, (key as unknown[])[i]), value);
  }
  if (!keyPath) return key;
  const [name, ...rest] = keyPath.split('.');
  const fields = value as Fields | undefined;
  return { ...fields, [name]: withKeyPath(fields?.[name], rest.join('.'), key) };
}
