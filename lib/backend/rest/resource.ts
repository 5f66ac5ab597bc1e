import type { Observable } from 'rxjs';
import { textOf, type KeyPath } from '../../protocol/keys.js';
import { fieldOf } from '../../protocol/values.js';
import type { BackendContext } from '../backend.js';
import { joinPath } from '../http/path.js';
import type { Reply } from '../http/reply.js';
import { request, type HttpRequest } from '../http/request.js';
import { devicePathOf, withWireNames } from './field-names.js';
import type { ReferenceOptions, RequestSubject, ResourceOptions, RestOptions } from './options.js';

/** What the API has shown of a store since the page was loaded. Nothing is lost when that is forgotten. */
export interface Memory {
  lastPage?: { text: string; fingerprint: string };
  warned: Set<string>;
  /** The ids whose writes got a 404, each with whether a list has shown it since. */
  notFound: Map<string, boolean>;
  /** The id of the first row with each value of `marker`. */
  markers: Map<unknown, string>;
  /** The references that have come as URLs. */
  urlPaths: Set<string>;
  refusesAnyEtag?: boolean;
  /** Which of an ETag's forms the API has taken last. */
  etagForm?: number;
}

/** One store on the API. Its options name fields as the device does. */
export interface Store extends ResourceOptions {
  baseUrl: string;
  storeName: string;
  references: Record<string, ReferenceOptions>;
  memory: Memory;
  storeOf(storeName: string): Store;
}

/** All that a request about a store, or about one of its documents, needs. */
export interface Resource extends Store, Pick<RequestSubject, 'id' | 'fields'> {
  keyPath: KeyPath;
  context: BackendContext;
}

/** Gives a function that finds any store's options. */
export function storesOf(
  baseUrl: string,
  { resources = {}, references = {}, ...general }: RestOptions,
): Store['storeOf'] {
  const stores = new Map<string, Store>();

  function create(storeName: string): Store {
    const options = { ...general, ...(fieldOf(resources, storeName) as ResourceOptions | undefined) };
    const { lockField, marker, changedSince } = options;
    const onDevice = (path: string): string => devicePathOf(path, options);
    const declared = Object.entries(Object.hasOwn(references, storeName) ? references[storeName] : {});
    return {
      ...options,
      lockField: lockField && onDevice(lockField),
      marker: marker && onDevice(marker),
      changedSince: changedSince && { ...changedSince, field: onDevice(changedSince.field) },
      references: Object.fromEntries(
        declared.map(([path, target]) => [
          onDevice(path),
          typeof target === 'string' ? { store: target } : target,
        ]),
      ),
      baseUrl,
      storeName,
      memory: { warned: new Set(), notFound: new Map(), markers: new Map(), urlPaths: new Set() },
      storeOf,
    };
  }

  function storeOf(storeName: string): Store {
    if (!stores.has(storeName)) stores.set(storeName, create(storeName));
    return stores.get(storeName)!;
  }
  return storeOf;
}

/** Each path of a store that refers to documents, with the store that it refers to. */
export const targetsOf = ({ references }: Store): Record<string, string> =>
  Object.fromEntries(Object.entries(references).map(([path, { store }]) => [path, store]));

/** A store's references, with those that the app has declared beside the store itself. */
export function referencesFor(
  { storeName, references }: Store,
  context: BackendContext,
): Store['references'] {
  const declared = Object.entries(fieldOf(context.references ?? {}, storeName) ?? {});
  return { ...Object.fromEntries(declared.map(([path, store]) => [path, { store }])), ...references };
}

export const subjectOf = (resource: Resource): RequestSubject => ({
  id: resource.id,
  fields: resource.fields,
  references: withWireNames(targetsOf(resource), resource) as Record<string, string>,
});

/** Those of these warnings that have not been given yet. */
export function onlyOnce({ memory: { warned } }: Store, warnings: string[]): string[] | undefined {
  const fresh = [...new Set(warnings)].filter((warning) => !warned.has(warning));
  for (const warning of fresh) warned.add(warning);
  return fresh.length ? fresh : undefined;
}

function defaultPath({ storeName, trailingSlash }: Store, id?: IDBValidKey): string {
  const path = joinPath(id === undefined ? [storeName] : [storeName, textOf(id)]);
  return trailingSlash ? `${path}/` : path;
}

/** The URL of the list or, with an id, of a document. It is relative if the base URL is. Throws if there is none. */
export function addressOf(store: Store & Pick<Resource, 'fields'>, id?: IDBValidKey): string {
  const path = store.path?.(store.storeName, id, store.fields) ?? defaultPath(store, id);
  return `${store.baseUrl}/${path.replace(/^\/+/, '')}`;
}

/** `no-cache` makes the browser ask every time, with the ETag that it has. Unlike a header, it needs no preflight. */
async function initOf(resource: Resource, { method = 'GET', body }: HttpRequest): Promise<RequestInit> {
  const {
    context: { fetchOptions },
    headers: option = {},
    storeName,
  } = resource;
  const init = typeof fetchOptions === 'function' ? await fetchOptions() : fetchOptions;
  const headers = new Headers(init?.headers);
  const own = typeof option === 'function' ? option(method, storeName, subjectOf(resource)) : option;
  new Headers(own).forEach((value, name) => {
    if (body !== undefined || name !== 'content-type') headers.set(name, value);
  });
  if (!headers.has('Accept')) headers.set('Accept', 'application/json');
  return { cache: 'no-cache', ...init, headers };
}

/** One request to the API. Its `path` is a whole address. */
export const send = (resource: Resource, http: HttpRequest): Observable<Reply> =>
  request({ ...resource.context, fetchOptions: () => initOf(resource, http) }, http);
