import { typeOf } from './values.js';
import type { Fields } from './wire.js';

const CARRIED_TYPES = ['Object', 'Array', 'String', 'Boolean', 'Null', 'Undefined'];

/** What JSON would lose of a value, such as `Blob` or `NaN`; or `undefined` if it carries it. */
function lossOf(value: unknown): string | undefined {
  const type = typeOf(value);
  if (type === 'Number' || type === 'Date') return isFinite(value as number) ? undefined : `${value}`;
  return CARRIED_TYPES.includes(type) ? undefined : type;
}

/** A value as it comes out of JSON. Throws where `JSON.stringify` would quietly lose data: a Blob, a Map, NaN. */
export function toJsonValue(value: unknown): unknown {
  function refuseLoss(this: Fields, name: string, converted: unknown): unknown {
    const lost = lossOf(this[name]);
    if (lost) throw new TypeError(`JSON cannot carry ${lost}${name && ` in "${name}"`}`);
    return converted;
  }
  return JSON.parse(JSON.stringify(value ?? null, refuseLoss));
}
