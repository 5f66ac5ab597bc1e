import { toWireKey, withKeyPath } from '../../protocol/keys.js';
import { diff } from '../../protocol/patch.js';
import { isFields } from '../../protocol/values.js';
import type { Fields } from '../../protocol/wire.js';
import type { OutgoingChange } from '../backend.js';
import { toApi } from './documents.js';
import { ETAG_FIELD, type Lock } from './locks.js';
import type { Resource } from './resource.js';

/** A document's own fields in the API's form. Its id and its lock are not the app's to edit. */
function contentOf(document: Fields, { keyPath, lockField }: Resource): Fields {
  // The parts of a compound key are ordinary fields.
  const withoutId = typeof keyPath === 'string' ? withKeyPath(document, keyPath, undefined) : document;
  const entries = Object.entries(toApi(withoutId as Fields));
  return Object.fromEntries(
    entries.filter(([name, value]) => value !== undefined && name !== lockField && name !== ETAG_FIELD),
  );
}

export const withId = (fields: Fields, { keyPath }: Resource, id: IDBValidKey): Fields =>
  withKeyPath(fields, keyPath, toWireKey(id)) as Fields;

/** The top-level fields that differ between the two. A removed one is `null`. */
function patchOf(before: Fields, after: Fields): Fields {
  const { set, unset } = diff(before, after);
  const removed = unset.filter((name) => before[name] !== null);
  return { ...set, ...Object.fromEntries(removed.map((name) => [name, null])) };
}

/** The fields that a change sends. A delete has none. */
export function fieldsOf({ operation, key, id, value, base }: OutgoingChange, resource: Resource): Fields {
  if (operation === 'delete') return {};
  if (!isFields(value)) throw new TypeError('restBackend can send only objects');
  const content = contentOf(value, resource);
  if (operation === 'add') return resource.clientKeys ? withId(content, resource, key) : content;
  if (resource.update === 'PUT') return withId(content, resource, id!);
  return isFields(base) ? patchOf(contentOf(base, resource), content) : content;
}

/** The JSON text of a write. */
export function bodyOf(
  fields: Fields,
  { wrap, storeName, lockField }: Resource,
  { version }: Lock = {},
): string {
  const locked = lockField && version !== undefined ? { ...fields, [lockField]: version } : fields;
  return JSON.stringify(wrap ? wrap(locked, storeName) : locked);
}
