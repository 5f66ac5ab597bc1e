import { Observable, takeUntil, tap } from 'rxjs';
import { isPathSegment, textOf } from '../protocol/keys.js';
import { isFields, parseJson } from '../protocol/values.js';
import type { Operation } from '../protocol/wire.js';
import type { Settings } from './options.js';
import { wait } from './wait.js';

/** Why a request, or storing its result, failed. */
export interface SyncError extends Error {
  /** The backend's reply, if there was one. Its body is unread, unless its status is 2xx. */
  response?: Response;
  status?: number;
  /** No reply came. */
  offline?: boolean;
  /** Milliseconds, from `Retry-After`. */
  retryAfter?: number;
}

/** A reply that has been read. */
export interface Reply {
  /** Method and path, for messages. */
  request: string;
  status: number;
  /** The JSON, else the text, else nothing. */
  body?: unknown;
  isJson?: boolean;
  retryAfter?: number;
  /** Absent for a change in a batch. */
  response?: Response;
}

export interface HttpRequest {
  path: string;
  method?: string;
  body?: string;
  idempotencyKey?: string;
}

export const isOk = ({ status }: Reply): boolean => status >= 200 && status < 300;

/** The error for a reply that is no use: by its status, or for the given reason. */
export function replyError(
  { request, status, body, retryAfter, response }: Reply,
  reason?: string,
): SyncError {
  const said = isFields(body) && typeof body.message === 'string' ? `: ${body.message}` : '';
  const message = `${request} ${reason ?? `answered ${status}${said}`}`;
  return Object.assign(new Error(message), { status, retryAfter, response });
}

/** The path of a store or, with a key, of a document. Throws if a URL cannot hold the key. */
export function pathOf(
  { buildPath, withoutKeyPath }: Settings,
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
  if (operation === 'add' && !withoutKeyPath?.[storeName]?.length) parts.length = 1;
  return `/${parts.map(encodeURIComponent).join('/')}`;
}

/** Makes one request per subscription, and emits what `read` emits and then returns. Unsubscribing aborts it. */
export function open<T>(
  { baseUrl, fetchOptions, fetch: send = (url, init) => fetch(url, init) }: Settings,
  { path, method = 'GET', body, idempotencyKey }: HttpRequest,
  read: (response: Response, emit: (value: T) => void) => Promise<T>,
): Observable<T> {
  return new Observable((subscriber) => {
    const controller = new AbortController();
    let finished = false;

    async function exchange(): Promise<void> {
      const init = typeof fetchOptions === 'function' ? await fetchOptions() : fetchOptions;
      const headers = new Headers(init?.headers);
      if (body && !headers.has('Content-Type')) headers.set('Content-Type', 'application/json');
      if (idempotencyKey) headers.set('Idempotency-Key', idempotencyKey);
      if (subscriber.closed) return;
      const url = baseUrl + path.replace(/^(?=\w)/, '/');
      try {
        const response = await send(url, { ...init, method, headers, body, signal: controller.signal });
        const last = await read(response, (value) => subscriber.next(value));
        finished = true;
        subscriber.next(last);
      } catch (cause) {
        throw Object.assign(new Error(`${method} ${path} failed: ${cause}`, { cause }), { offline: true });
      }
    }

    exchange().then(
      () => subscriber.complete(),
      (error: unknown) => subscriber.error(error),
    );
    // Aborting a finished request would spoil the body that a callback may still read.
    return () => finished || controller.abort();
  });
}

/** Strictly, since `Response.text()` would put replacement characters into users' text and keys. */
function decode(bytes: ArrayBuffer): string {
  try {
    return new TextDecoder('utf-8', { fatal: true }).decode(bytes);
  } catch {
    return '';
  }
}

export async function readReply(request: string, response: Response): Promise<Reply> {
  const text = decode(await (response.ok ? response : response.clone()).arrayBuffer());
  const after = response.headers.get('Retry-After') ?? '';
  const retryAfter = (isNaN(+after) ? Date.parse(after) - Date.now() : +after * 1000) || undefined;
  const json = parseJson(text);
  const isJson = json !== undefined;
  return {
    request,
    status: response.status,
    body: isJson ? json : text || undefined,
    isJson,
    retryAfter,
    response,
  };
}

/** One request and its reply, whatever the status. Errors if none comes in time. */
export function request(settings: Settings, options: HttpRequest): Observable<Reply> {
  const { requestTimeout, scheduler } = settings;
  const name = `${options.method ?? 'GET'} ${options.path}`;
  const timeout$ = wait(requestTimeout, scheduler).pipe(
    tap(() => {
      throw Object.assign(new Error(`${name} timed out after ${requestTimeout} ms`), { offline: true });
    }),
  );
  return open<Reply>(settings, options, (response) => readReply(name, response)).pipe(takeUntil(timeout$));
}
