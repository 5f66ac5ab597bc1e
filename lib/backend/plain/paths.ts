import { textOf } from '../../protocol/keys.js';
import { fieldOf } from '../../protocol/values.js';
import type { Operation } from '../../protocol/wire.js';
import { joinPath } from '../http/path.js';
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
  // Made for an `add` too, which must fail if the document could never be changed again.
  const wholePath = joinPath(key === undefined ? [storeName] : [storeName, textOf(key)]);
  // A value without a key path does not carry its key, so its path must.
  const listedKeys = fieldOf(withoutKeyPath, storeName) as IDBValidKey[] | undefined;
  const bodyCarriesKey = operation === 'add' && !listedKeys?.length;
  return bodyCarriesKey ? joinPath([storeName]) : wholePath;
}

/** A path from `buildPath` may have a query of its own, which stays. */
export const appendQuery = (path: string, query: URLSearchParams | string): string =>
  `${path}${path.includes('?') ? '&' : '?'}${query}`;
