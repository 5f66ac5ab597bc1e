// Sync knows a reference as an id. An API may send, or want, the document that it leads to, or that one's URL.
import { fromWireKey, toWireKey } from '../../protocol/keys.js';
import { mapItemsAt } from '../../protocol/paths.js';
import { isFields } from '../../protocol/values.js';
import { pathnameOf } from './links.js';
import type { ReferenceOptions } from './options.js';
import { addressOf, type Store } from './resource.js';

const FORMS: Record<Required<ReferenceOptions>['as'], (id: IDBValidKey, target: Store) => unknown> = {
  id: (id) => toWireKey(id),
  object: (id) => ({ id: toWireKey(id) }),
  url: (id, target) => addressOf(target, id),
};

/** The id at the end of a URL. Unless URLs are `expected`, it must be the address of that id, or it may be an id itself. */
function idInUrl(text: string, target: Store, isExpected: boolean): string | number | undefined {
  if (!/^(https?:)?\//.test(text)) return undefined;
  try {
    const pathname = pathnameOf(text);
    const last = decodeURIComponent(pathname.split('/').at(-1)!);
    const id = `${Number(last)}` === last ? Number(last) : last;
    return isExpected || pathname === pathnameOf(addressOf(target, id)) ? id : undefined;
  } catch {
    return undefined;
  }
}

/** A document of the API with an id for each reference. */
export const withReferencesAsIds = (document: unknown, { references, memory, storeOf }: Store): unknown =>
  Object.entries(references).reduce(
    (mapped, [path, { store, as }]) =>
      mapItemsAt(mapped, path, (held) => {
        if (isFields(held)) return held.id ?? held._id ?? held;
        const id = typeof held === 'string' ? idInUrl(held, storeOf(store), as === 'url') : undefined;
        if (id !== undefined) memory.urlPaths.add(path);
        return id ?? held;
      }),
    document,
  );

/** Fields with each reference in the form that the API wants. One that sends URLs mostly wants them too. */
export const withReferencesAsWanted = (fields: unknown, { references, memory, storeOf }: Store): unknown =>
  Object.entries(references).reduce(
    (mapped, [path, { store, as = memory.urlPaths.has(path) ? 'url' : 'id' }]) =>
      mapItemsAt(mapped, path, (held) => {
        const id = fromWireKey(held);
        return id === undefined ? held : FORMS[as](id, storeOf(store));
      }),
    fields,
  );
