import { mapAt } from './paths.js';
import { isFields, typeOf } from './values.js';

/** `Date.parse` alone would also take "Room 101" for a date. */
const ISO_DATE = /^([+-]\d\d)?\d{4}-\d\d-\d\d/;
const DAY = /^\d{4}-\d\d-\d\d/;

export const isDateText = (value: unknown): value is string =>
  typeof value === 'string' && ISO_DATE.test(value) && !isNaN(Date.parse(value));

/** Whether a value is a day without a time, such as `2030-01-05`. */
export const isDayText = (value: unknown): boolean => isDateText(value) && DAY.exec(value)?.[0] === value;

const converting =
  (convert: (held: unknown) => unknown) =>
  (document: unknown, paths: readonly string[]): unknown =>
    paths.reduce((converted, path) => mapAt(converted, path, convert), document);

/** A copy of the document with a `Date` for each ISO text at these paths. */
export const reviveDates = /* @__PURE__ */ converting((held) => (isDateText(held) ? new Date(held) : held));

/** The same for days, each at local midnight. Some APIs add a time to a day, which means nothing. */
export const reviveDays = /* @__PURE__ */ converting((held) =>
  isDateText(held) && DAY.test(held) ? new Date(`${DAY.exec(held)![0]}T00:00`) : held,
);

/** A copy of the document with the local day of each `Date` at these paths. */
export const spellDays = /* @__PURE__ */ converting((held) => {
  const date = held as Date;
  if (typeOf(held) !== 'Date' || isNaN(+date)) return held;
  const padded = (part: number, digits: number): string => `${part}`.padStart(digits, '0');
  return `${padded(date.getFullYear(), 4)}-${padded(date.getMonth() + 1, 2)}-${padded(date.getDate(), 2)}`;
});

/** The paths at which a value holds a `Date`, with `*` for the places in an array. It must have no cycle. */
export function datePathsOf(value: unknown, path: string[] = []): string[] {
  if (typeOf(value) === 'Date') return [path.join('.')];
  if (Array.isArray(value)) return value.flatMap((item) => datePathsOf(item, [...path, '*']));
  if (!isFields(value)) return [];
  return Object.entries(value).flatMap(([name, held]) => datePathsOf(held, [...path, name]));
}
