import { isPathSegment } from '../../protocol/keys.js';
import { digestOf } from '../digest.js';
import type { References, Row } from '../storage/storage.js';

export const isFileId = (id: unknown): id is string =>
  typeof id === 'string' && /^[\w.~-]{1,128}$/.test(id) && isPathSegment(id);

/** The ids in the `$attachment` fields of a document, at any depth. `json` is from `JSON.stringify`. */
export function fileIdsInJson(json: string): string[] {
  if (!json.includes('"$attachment":')) return [];
  const ids = new Set<string>();
  JSON.parse(json, (name, value: unknown) => {
    if (name === '$attachment' && isFileId(value)) ids.add(value);
    return value;
  });
  return [...ids];
}

export const referencesOf = ({
  store,
  id,
  realm,
  body,
}: Pick<Row, 'store' | 'id' | 'realm' | 'body'>): References => ({
  document: digestOf(store, id),
  realm,
  files: fileIdsInJson(body),
});
