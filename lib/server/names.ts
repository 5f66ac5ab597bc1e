import { isPathSegment, keyText } from '../protocol/keys.js';
import { quote, Refusal } from '../protocol/refusal.js';
import type { WireKey } from '../protocol/wire.js';
import { cite, type Limits, NAME_BYTES } from './limits.js';

const ROUTES = ['_live', '_batch', '_health', '_attachments'];

/** A lone surrogate has no UTF-8 form, so two such names would become one in the database. */
export const isName = (name: unknown): name is string =>
  typeof name === 'string' && !!name && !/\p{Cs}/u.test(name) && Buffer.byteLength(name) <= NAME_BYTES;

export const NAME_RULE = `text of 1 to ${NAME_BYTES} bytes without a lone surrogate`;

export function checkScope(scope: unknown): string {
  if (isName(scope)) return scope;
  throw new TypeError(`A scope is ${NAME_RULE}. Got ${quote(scope)}.`);
}

export function checkStore(store: unknown): string {
  if (isName(store) && isPathSegment(store) && !ROUTES.includes(store)) return store;
  const reserved = ['.', '..', ...ROUTES].map(quote).join(', ');
  throw new Refusal(400, 'invalid_store', `A store's name is ${NAME_RULE}, other than ${reserved}.`);
}

export function checkKeyLength(key: WireKey, limits: Limits): void {
  if (Buffer.byteLength(keyText(key)) > limits.keyBytes) {
    throw new Refusal(400, 'key_too_long', `A key's bytes are limited to ${cite(limits, 'keyBytes')}.`);
  }
}
