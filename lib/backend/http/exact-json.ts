import { parseJson } from '../../protocol/values.js';

/** 2⁵³ has 16 digits. Most replies have no such number, and need no second look. */
const LONG_INTEGER = /(?:^|[^.\d"])\d{16}/;
/** Written out, so that the engine can skip through a text several times as fast as for `LONG_INTEGER`. */
const SIXTEEN_DIGITS = /\d\d\d\d\d\d\d\d\d\d\d\d\d\d\d\d/;
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

/** A number that JavaScript writes back as it came has lost nothing. */
const wouldBeRounded = (token: string): boolean => /^-?\d{16,}$/.test(token) && `${Number(token)}` !== token;

/**
 * What a JSON text stands for, or `undefined` if it is none. An integer that a number would round becomes a string
 * of its digits, since a rounded id names another document.
 */
export function parseExactJson(text: string): unknown {
  const json = parseJson(text);
  if (json === undefined || !SIXTEEN_DIGITS.test(text) || !LONG_INTEGER.test(text)) return json;
  return parseJson(text.replace(STRING_OR_NUMBER, (token) => (wouldBeRounded(token) ? `"${token}"` : token)));
}
