// APIs give a value back in their own form: `false` as 0, text trimmed, a number or a date spelt another way.
import { isDateText, isDayText } from './dates.js';
import { fieldOf, isEqual, isFields, typeOf } from './values.js';

const DECIMAL = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
/** With more digits than this, two numbers may round to the same one. */
const EXACT_DIGITS = 15;
/** Many columns hold no fractions of a second. */
const SECOND = 1000;

/** The text of a value that is no object, or `undefined`. Nothing and empty text are the same. */
function textOf(value: unknown): string | undefined {
  if (typeOf(value) === 'Date') return (value as Date).toJSON() ?? '';
  if (typeof value === 'object' && value !== null) return undefined;
  const text = `${value ?? ''}`.trim();
  return text === 'true' || text === 'false' ? `${+(text === 'true')}` : text;
}

const isExactNumber = (text: string): boolean =>
  DECIMAL.test(text) && text.replace(/(\.\d*?)0+$/, '$1').replace(/\D/g, '').length <= EXACT_DIGITS;

/** A time without a zone is UTC, as a database gives back what it was sent. */
const timeOf = (text: string): number =>
  Date.parse(/(Z|[+-]\d\d(:?\d\d)?)$/.test(text) ? text : `${text.replace(' ', 'T')}Z`);

function isSameText(a: string, b: string): boolean {
  if (a === b) return true;
  if (isExactNumber(a) && isExactNumber(b)) return Number(a) === Number(b);
  if (!isDateText(a) || !isDateText(b)) return false;
  if (isDayText(a) || isDayText(b)) return a.startsWith(b) || b.startsWith(a);
  return Math.abs(timeOf(a) - timeOf(b)) < SECOND;
}

/** Whether a backend may have stored `sent` as `stored`. */
export function isStoredAs(sent: unknown, stored: unknown): boolean {
  if (isEqual(sent, stored)) return true;
  if (Array.isArray(sent) && Array.isArray(stored))
    return sent.length === stored.length && sent.every((item, i) => isStoredAs(item, stored[i]));
  if (isFields(sent) && isFields(stored))
    return Object.keys({ ...sent, ...stored }).every((name) =>
      isStoredAs(fieldOf(sent, name), fieldOf(stored, name)),
    );
  const [a, b] = [textOf(sent), textOf(stored)];
  return a !== undefined && b !== undefined && isSameText(a, b);
}
