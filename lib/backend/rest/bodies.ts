import { keyAt, toWireKey, withKeyPath } from '../../protocol/keys.js';
import { diff } from '../../protocol/patch.js';
import { isFields } from '../../protocol/values.js';
import type { Fields } from '../../protocol/wire.js';
import type { OutgoingChange } from '../backend.js';
import { toApi, toWire } from './documents.js';
import { ETAG_FIELD, type Lock } from './locks.js';
import { subjectOf, type Resource } from './resource.js';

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

/** The id that a create asks for, with `clientKeys`. A part of a compound key may be a reference, which has its id by now. */
export const clientIdOf = (
  { key, value }: OutgoingChange,
  { keyPath, clientKeys }: Resource,
): IDBValidKey | undefined => {
  if (!clientKeys) return undefined;
  return typeof keyPath === 'string' ? key : keyAt(value, keyPath);
};

/** The fields that an edit changes, whether it sends only those or all. */
export function editedBy({ value, base }: OutgoingChange, resource: Resource): Fields {
  const content = contentOf(value, resource);
  return isFields(base) ? patchOf(contentOf(base, resource), content) : content;
}

/** The fields that a change sends. A delete has none. */
export function fieldsOf(change: OutgoingChange, resource: Resource): Fields {
  const { operation, id = clientIdOf(change, resource), value } = change;
  if (operation === 'delete') return {};
  if (!isFields(value)) throw new TypeError('restBackend can send only objects');
  if (operation === 'put' && resource.update !== 'PUT') return editedBy(change, resource);
  const content = contentOf(value, resource);
  return id === undefined ? content : withId(content, resource, id);
}

/** The JSON text of a write. */
export function bodyOf(fields: Fields, resource: Resource, { version }: Lock = {}): string {
  const { wrap, storeName, lockField } = resource;
  const locked = lockField && version !== undefined ? { ...fields, [lockField]: version } : fields;
  const onWire = toWire(locked, resource);
  return JSON.stringify(wrap ? wrap(onWire, storeName, subjectOf(resource)) : onWire);
}

/** The header by which the API knows a write that it has seen. */
export const idempotencyOf = (
  { idempotencyKey }: OutgoingChange,
  { idempotencyHeader }: Resource,
): Record<string, string> =>
  idempotencyHeader && idempotencyKey ? { [idempotencyHeader]: idempotencyKey } : {};
