import { isPathSegment, textOf } from '../../protocol/keys.js';
import { fieldOf } from '../../protocol/values.js';
import type { Operation } from '../../protocol/wire.js';
import type { PlainOptions } from './options.js';

/** The path of a store or, with a key, of a document. Throws a `URIError` if a URL cannot hold the key. */
export function pathOf(
  { buildPath, withoutKeyPath = {} }: PlainOptions,
  operation: 'fetch' | Operation,
  storeName: string,
  key?: IDBValidKey,
): string {
  const custom = buildPath?.(operation, storeName, key);
  if (custom) return custom;
  const parts = key === undefined ? [storeName] : [storeName, textOf(key)];
  // Checked for an `add` too, or the document could never be changed again.
  if (!parts.every(isPathSegment)) throw new URIError(`A URL path cannot hold ${JSON.stringify(parts)}`);
  // A value without a key path does not carry its key, so its path must.
  const listedKeys = fieldOf(withoutKeyPath, storeName) as IDBValidKey[] | undefined;
  const bodyCarriesKey = operation === 'add' && !listedKeys?.length;
  return `/${(bodyCarriesKey ? [storeName] : parts).map(encodeURIComponent).join('/')}`;
}

export const withQuery = (path: string, query: URLSearchParams | string): string =>
  `${path}${path.includes('?') ? '&' : '?'}${query}`;
