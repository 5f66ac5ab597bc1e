import type { Fields } from './wire.js';

/** The built-in type of a value, such as `Date`. Unlike `instanceof`, it holds for values from another realm. */
export const typeOf = (value: unknown): string => Object.prototype.toString.call(value).slice(8, -1);

/** Whether a value is an ordinary object, which can hold a `version`. */
export const isFields = (value: unknown): value is Fields => typeOf(value) === 'Object';

export const isBlob = (value: unknown): value is Blob => ['Blob', 'File'].includes(typeOf(value));

/** A field of the object itself, so that names such as `constructor` and `__proto__` are ordinary. */
export const fieldOf = (fields: Fields, name: string): unknown =>
  Object.hasOwn(fields, name) ? fields[name] : undefined;

/** A document's version. Database drivers give a big integer column as text, which many backends pass on. */
export function versionOf(document: unknown): number | undefined {
  const version = (document as Fields | undefined)?.version;
  if (typeof version === 'string' && /^-?\d+$/.test(version)) return +version;
  return typeof version === 'number' ? version : undefined;
}

/** What a JSON text stands for, or `undefined` if it is none. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

export function bytesOf(binary: ArrayBuffer | ArrayBufferView): Uint8Array {
  return ArrayBuffer.isView(binary)
    ? new Uint8Array(binary.buffer, binary.byteOffset, binary.byteLength)
    : new Uint8Array(binary);
}

/** What an object holds, as fields or items; or `undefined` for one that cannot be seen into, such as a Blob. */
function contentOf(value: object, type: string): object | undefined {
  if (type === 'Object' || type === 'Array') return value;
  return type === 'Set' || type === 'Map' ? [...(value as Iterable<unknown>)] : undefined;
}

/** Deep equality of JSON values, dates, sets, maps and binary data. Blobs and cycles count as different. */
export function isEqual(a: unknown, b: unknown, ancestors: unknown[] = []): boolean {
  if (a === b || Object.is(a, b)) return true;
  if (!a || typeof a !== 'object') return false;
  const type = typeOf(a);
  if (type !== typeOf(b) || ancestors.includes(a)) return false;
  if (type === 'Date') return +a === +(b as Date);
  if (type === 'ArrayBuffer' || ArrayBuffer.isView(a)) {
    const [left, right] = [a, b].map((binary) => bytesOf(binary as ArrayBuffer));
    return left.length === right.length && left.every((byte, i) => byte === right[i]);
  }

  const [left, right] = [contentOf(a, type), contentOf(b as object, type)] as (Fields | undefined)[];
  if (!left || !right) return false;
  const names = Object.keys(left);
  const path = [...ancestors, a];
  return (
    names.length === Object.keys(right).length &&
    (type !== 'Array' || left.length === right.length) &&
    names.every((name) => Object.hasOwn(right, name) && isEqual(left[name], right[name], path))
  );
}

/** A copy of an object without some of its fields. */
export const omit = (fields: Fields, ...names: string[]): Fields =>
  Object.fromEntries(Object.entries(fields).filter(([name]) => !names.includes(name)));
