import { fromWireKey, isPathSegment, keyText, toWireKey } from '../protocol/keys.js';
import type { WireKey } from '../protocol/wire.js';
import { cite, type Limits, NAME_BYTES } from './limits.js';
import { quote, Refusal } from './refusal.js';

const ROUTES = ['_live', '_batch', '_health'];

/** A lone surrogate has no UTF-8 form, so two such names would become one in the database. */
export const isName = (name: unknown): name is string =>
  typeof name === 'string' && !!name && !/\p{Cs}/u.test(name) && Buffer.byteLength(name) <= NAME_BYTES;

export const NAME_RULE = `text of 1 to ${NAME_BYTES} bytes without a lone surrogate`;

export function checkStore(store: unknown): string {
  if (isName(store) && isPathSegment(store) && !ROUTES.includes(store)) return store;
  const reserved = ['.', '..', ...ROUTES].map(quote).join(', ');
  throw new Refusal(400, 'invalid_store', `A store's name is ${NAME_RULE}, other than ${reserved}.`);
}

/** Only the form that `toWireKey` writes is taken, so that one key has one text. Its nesting is checked already. */
export function checkKey(wire: unknown, limits: Limits): WireKey {
  const key = fromWireKey(wire);
  if (key === undefined || JSON.stringify(toWireKey(key)) !== JSON.stringify(wire)) {
    throw new Refusal(
      400,
      'invalid_key',
      `A key is a string, a number, {"$date":"<ISO time with ms and Z>"}, {"$binary":"<base64>"} or an array of keys. Got ${quote(wire)}.`,
    );
  }
  const text = keyText(wire as WireKey);
  if (!isPathSegment(text)) {
    throw new Refusal(
      400,
      'invalid_key',
      `No URL can hold the key ${quote(text)}: it is empty, "." or "..", or has a lone surrogate.`,
    );
  }
  if (Buffer.byteLength(text) > limits.keyBytes) {
    throw new Refusal(400, 'key_too_long', `A key's bytes are limited to ${cite(limits, 'keyBytes')}.`);
  }
  return wire as WireKey;
}
