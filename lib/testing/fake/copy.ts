import { isFields, typeOf } from '../../protocol/values.js';

/** A deep copy. Jest's `structuredClone` makes objects of another realm, which strict matchers tell apart. */
export function copy<T>(value: T): T {
  if (Array.isArray(value)) return value.map(copy) as T;
  if (typeOf(value) === 'Date') return new Date(Number(value)) as T;
  if (typeof value === 'function' || typeof value === 'symbol') {
    throw new DOMException(`A ${typeof value} cannot be stored`, 'DataCloneError');
  }
  if (!isFields(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([name, field]) => [name, copy(field)])) as T;
}
