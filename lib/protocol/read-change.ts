import type { IsExact } from './exact-numbers.js';
import { fromWireKey, isPathSegment, keyText, toWireKey } from './keys.js';
import { invalidVersion, quote, Refusal } from './refusal.js';
import { heldKey, type KeyPaths, type StoreKeys } from './store-keys.js';
import { isFields } from './values.js';
import type { Fields, Operation, WireChange, WireKey } from './wire.js';

const isOperation = (value: unknown): value is Operation =>
  value === 'add' || value === 'put' || value === 'delete';

/** Takes only the form that `toWireKey` writes, so that one key has one text. */
export function readKey(wire: unknown): WireKey {
  const key = fromWireKey(wire);
  if (key === undefined || JSON.stringify(toWireKey(key)) !== JSON.stringify(wire)) {
    const forms = 'a string, a number, {"$date":"<ISO time with ms and Z>"}, {"$binary":"<base64>"}';
    throw new Refusal(400, 'invalid_key', `A key is ${forms} or an array of keys. Got ${quote(wire)}.`);
  }
  const text = keyText(wire as WireKey);
  if (!isPathSegment(text)) {
    const message = `No URL can hold the key ${quote(text)}: it is empty, "." or "..", or has a lone surrogate.`;
    throw new Refusal(400, 'invalid_key', message);
  }
  return wire as WireKey;
}

/** A rounded key would name another document. */
function refuseRounded(key: unknown, isExact: IsExact): void {
  if (Array.isArray(key)) key.forEach((part) => refuseRounded(part, isExact));
  if (typeof key === 'number' && !isExact(key)) {
    const message = `A number in the key is beyond 2^53, and would be rounded to ${key}. Send it as a string.`;
    throw new Refusal(400, 'invalid_key', message);
  }
}

/** The key that the value holds, or else the one beside it. If there are both, they must agree. */
function findKey(change: WireChange, keys: StoreKeys, isExact: IsExact): WireKey {
  const { operation, store, key, value } = change;
  const held = heldKey(value, keys);
  refuseRounded([key, held], isExact);
  if (key !== undefined || operation !== 'add') readKey(key);

  const hint = `If store ${quote(store)} has another key path, or none, set keyPaths on the backend.`;
  if (held === undefined) {
    if (key !== undefined && !(operation === 'add' && keys.required)) return key;
    const message = keys.path
      ? `The body must be an object with its key in ${quote(keys.path)}. ${hint}`
      : `Store ${quote(store)} has no key path, so the key goes in the URL: POST /<store>/<key>.`;
    throw new Refusal(400, 'missing_key', message);
  }
  if (key !== undefined && keyText(key) !== keyText(held as WireKey)) {
    const message = `The key is ${quote(key)}, but ${quote(keys.path)} holds ${quote(held)}. ${hint}`;
    throw new Refusal(400, 'key_mismatch', message);
  }
  return readKey(held);
}

function conditionOf({ version }: Fields): Pick<WireChange, 'version'> {
  if (version === undefined) return {};
  if (!Number.isSafeInteger(version)) throw invalidVersion(version);
  return { version: version as number };
}

/** The `version` in the URL of a delete, as a batch's entry would hold it. */
export function versionInQuery(query: URLSearchParams): unknown {
  const text = query.get('version') ?? undefined;
  return text !== undefined && /^-?\d+$/.test(text) ? Number(text) : text;
}

/** Checks all that does not depend on the stored document. `input` is an entry of a batch, or has that form. */
export function readChange(input: unknown, keyPaths: KeyPaths, isExact: IsExact): WireChange {
  if (!isFields(input) || !isOperation(input.operation)) {
    const message = 'A change is an object whose "operation" is "add", "put" or "delete".';
    throw new Refusal(400, 'invalid_change', message);
  }
  const { operation, store } = input;
  if (typeof store !== 'string') throw new Refusal(400, 'invalid_store', 'A change needs a "store".');
  if (operation !== 'delete' && input.value === undefined) {
    throw new Refusal(400, 'invalid_change', `A change with operation "${operation}" needs a "value".`);
  }
  const content =
    operation === 'delete' ? { value: undefined, ...conditionOf(input) } : { value: input.value };
  const change = { operation, store, key: input.key as WireKey, ...content };
  return { ...change, key: findKey(change, keyPaths(store), isExact) };
}
