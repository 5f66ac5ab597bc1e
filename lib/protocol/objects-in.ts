import { typeOf } from './values.js';

function partsOf(value: object): Iterable<unknown> {
  const type = typeOf(value);
  if (type === 'Set' || type === 'Map') return value as Iterable<unknown>;
  return type === 'Object' || type === 'Array' ? Object.values(value) : [];
}

const isObject = (value: unknown): value is object => typeof value === 'object' && value !== null;

/** A value and all objects within it, each once, however deep they lie and even if they form a cycle. */
export function objectsIn(value: unknown): object[] {
  const found = new Set(isObject(value) ? [value] : []);
  // Visits what is added on the way too.
  for (const each of found) {
    for (const part of partsOf(each)) if (isObject(part)) found.add(part);
  }
  return [...found];
}
