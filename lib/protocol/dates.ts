import { isFields, typeOf } from './values.js';

/** `Date.parse` alone would also take "Room 101" for a date. */
const ISO_DATE = /^([+-]\d\d)?\d{4}-\d\d-\d\d/;

function revive(value: unknown, path: string[]): unknown {
  if (path.length === 0) {
    const isDate = typeof value === 'string' && ISO_DATE.test(value) && !isNaN(Date.parse(value));
    return isDate ? new Date(value) : value;
  }
  const [step, ...rest] = path;
  const child = (name: string, held: unknown): unknown =>
    step === '*' || step === name ? revive(held, rest) : held;
  if (Array.isArray(value)) return value.map((item, i) => child(`${i}`, item));
  if (!isFields(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([name, held]) => [name, child(name, held)]));
}

/** A copy of the document with a `Date` for each ISO text at these paths. In a path, `*` stands for any name. */
export const reviveDates = (document: unknown, paths: readonly string[]): unknown =>
  paths.reduce((revived, path) => revive(revived, path.split('.')), document);

/** The paths at which a value holds a `Date`, with `*` for the places in an array. It must have no cycle. */
export function datePathsOf(value: unknown, path: string[] = []): string[] {
  if (typeOf(value) === 'Date') return [path.join('.')];
  if (Array.isArray(value)) return value.flatMap((item) => datePathsOf(item, [...path, '*']));
  if (!isFields(value)) return [];
  return Object.entries(value).flatMap(([name, held]) => datePathsOf(held, [...path, name]));
}
