import { typeOf } from './values.js';
import type { Fields } from './wire.js';

const CARRIED_TYPES = ['Object', 'Array', 'String', 'Boolean', 'Null', 'Undefined'];
const ADVICE_ON_FILES =
  ". Store what files.add(blob) gives instead: see createAttachments in 'synclane/attachments'";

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
    if (!lost) return converted;
    const advice = lost === 'Blob' || lost === 'File' ? ADVICE_ON_FILES : '';
    throw new TypeError(`JSON cannot carry ${lost}${name && ` in "${name}"`}${advice}`);
  }
  return JSON.parse(JSON.stringify(value ?? null, refuseLoss));
}

/** A copy of a value as it would arrive over the network, whatever that loses. */
export const asJson = (value: unknown): unknown =>
  value === undefined ? undefined : JSON.parse(JSON.stringify(value));
