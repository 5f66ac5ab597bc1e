import type { Observable } from 'rxjs';
import { textOf, type KeyPath } from '../../protocol/keys.js';
import type { BackendContext } from '../backend.js';
import { joinPath } from '../http/path.js';
import type { Reply } from '../http/reply.js';
import { request, type HttpRequest } from '../http/request.js';
import type { ResourceOptions } from './options.js';

/** One store on the API: all that a request about it needs. */
export interface Resource extends ResourceOptions {
  baseUrl: string;
  storeName: string;
  keyPath: KeyPath;
  context: BackendContext;
}

function defaultPath({ storeName, trailingSlash }: Resource, id?: IDBValidKey): string {
  const path = joinPath(id === undefined ? [storeName] : [storeName, textOf(id)]);
  return trailingSlash ? `${path}/` : path;
}

/** The URL of the list or, with an id, of a document. It is relative if the base URL is. Throws if there is none. */
export function addressOf(resource: Resource, id?: IDBValidKey): string {
  const path = resource.path?.(resource.storeName, id) ?? defaultPath(resource, id);
  return `${resource.baseUrl}/${path.replace(/^\/+/, '')}`;
}

/** `no-cache` makes the browser ask every time, with the ETag that it has. Unlike a header, it needs no preflight. */
async function initOf({ fetchOptions }: BackendContext): Promise<RequestInit> {
  const init = typeof fetchOptions === 'function' ? await fetchOptions() : fetchOptions;
  const headers = new Headers(init?.headers);
  if (!headers.has('Accept')) headers.set('Accept', 'application/json');
  return { cache: 'no-cache', ...init, headers };
}

/** One request to the API. Its `path` is a whole address. */
export const send = ({ context }: Resource, http: HttpRequest): Observable<Reply> =>
  request({ ...context, fetchOptions: () => initOf(context) }, http);
