// A document has three forms: on the wire; the API's, with the device's names and ids in its references; and sync's.
import { SYNC_FIELDS } from '../../protocol/documents.js';
import { keyAt, textOf } from '../../protocol/keys.js';
import { isFields } from '../../protocol/values.js';
import type { Fields } from '../../protocol/wire.js';
import type { Reply } from '../http/reply.js';
import { withDeviceNames, withWireNames } from './field-names.js';
import { withReferencesAsIds, withReferencesAsWanted } from './references.js';
import { subjectOf, type Resource } from './resource.js';

export const fromWire = (document: unknown, resource: Resource): unknown =>
  withReferencesAsIds(withDeviceNames(document, resource), resource);

export const toWire = (fields: Fields, resource: Resource): unknown =>
  withWireNames(withReferencesAsWanted(fields, resource), resource);

/** Whether the API has marked a document as deleted. A function that looks for the wrong spelling would miss that. */
export const isMarkedDeleted = (document: unknown, resource: Resource): boolean =>
  isFields(document) &&
  !!resource.isDeleted?.({ ...(withWireNames(document, resource) as Fields), ...document });

/** The name that a field of the API has on the device: with a `$` before it, if sync needs that name itself. */
const localName = (name: string): string => (SYNC_FIELDS.includes(name) ? `$${name}` : name);

/** A document of the API as sync gets it. */
export function fromApi(document: unknown): unknown {
  if (!isFields(document) || !SYNC_FIELDS.some((name) => name in document)) return document;
  return Object.fromEntries(Object.entries(document).map(([name, value]) => [localName(name), value]));
}

/** A document of sync as the API gets it. */
export function toApi(document: Fields): Fields {
  const fields = { ...document };
  for (const name of SYNC_FIELDS) {
    delete fields[name];
    if (localName(name) in document) fields[name] = document[localName(name)];
    delete fields[localName(name)];
  }
  return fields;
}

export const idOf = (document: unknown, { keyPath }: Resource): IDBValidKey | undefined =>
  isFields(document) ? keyAt(document, keyPath) : undefined;

/** Where a body may hold a document: it is one, or an array of one (PostgREST), or has it in `data` (Laravel). */
function candidatesIn(body: unknown, resource: Resource): unknown[] {
  const { unwrap, storeName } = resource;
  if (Array.isArray(body) && !unwrap) return body.length === 1 ? body : [];
  if (!unwrap) return [body, (body as Fields).data];
  try {
    return [unwrap(body, storeName, subjectOf(resource))];
  } catch {
    // An `unwrap` is written for documents, and this is another reply, such as `{ "ok": true }`.
    return [];
  }
}

/** The document in a reply, in the API's form, if it holds one. With `id`, only that one counts. */
export function documentIn({ body }: Reply, resource: Resource, id?: IDBValidKey): Fields | undefined {
  if (typeof body !== 'object' || body === null) return undefined;
  const found = candidatesIn(body, resource)
    .map((candidate) => fromWire(candidate, resource))
    .find((candidate) => {
      const ownId = idOf(candidate, resource);
      return ownId !== undefined && (id === undefined || textOf(ownId) === textOf(id));
    });
  if (!found) return undefined;
  // OData describes the reply there. The same document in a list lacks it, and must not look different.
  const { '@odata.context': _context, ...document } = found as Fields;
  return document;
}
