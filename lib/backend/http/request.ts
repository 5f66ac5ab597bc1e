import { filter, map, Observable } from 'rxjs';
import type { BackendContext } from '../backend.js';
import { offlineError } from '../sync-error.js';
import { readReply, type Reply } from './reply.js';
import { untilSilent } from './until-silent.js';

export interface HttpRequest {
  /** Stands before `path` in the URL, and is left out of messages. */
  baseUrl?: string;
  path: string;
  method?: string;
  /** JSON text. */
  body?: string;
  /** These replace the ones of `fetchOptions`. */
  headers?: Record<string, string>;
}

/** Small enough for the requests that are usually in flight together. */
const KEEPALIVE_BYTES = 10_000;

export const nameOf = ({ method = 'GET', path }: HttpRequest): string => `${method} ${path}`;

function initOf(
  options: RequestInit | undefined,
  { method = 'GET', body, ...request }: HttpRequest,
): RequestInit {
  const headers = new Headers(options?.headers);
  if (body && !headers.has('Content-Type')) headers.set('Content-Type', 'application/json');
  for (const [name, value] of Object.entries(request.headers ?? {})) headers.set(name, value);
  // Browsers fail a `keepalive` request once the bodies of all such requests under way pass 64 KiB.
  const keepalive = options?.keepalive && new Blob([body ?? '']).size <= KEEPALIVE_BYTES;
  return { ...options, method, headers, body, keepalive };
}

/** Makes one request per subscription, and emits what `read` emits and then returns. Unsubscribing aborts it. */
export function exchange<T>(
  { fetchOptions, fetch: send = (url, init) => fetch(url, init) }: BackendContext,
  request: HttpRequest,
  read: (response: Response, emit: (value: T) => void) => Promise<T>,
): Observable<T> {
  const { baseUrl, path } = request;
  // An app's own path may lack its first slash.
  const url = baseUrl === undefined ? path : baseUrl + path.replace(/^(?=\w)/, '/');

  return new Observable((subscriber) => {
    const controller = new AbortController();
    let finished = false;

    async function run(): Promise<void> {
      const init = initOf(typeof fetchOptions === 'function' ? await fetchOptions() : fetchOptions, request);
      if (subscriber.closed) return;
      try {
        const response = await send(url, { ...init, signal: controller.signal });
        const last = await read(response, (value) => subscriber.next(value));
        finished = true;
        subscriber.next(last);
      } catch (cause) {
        throw offlineError(`${nameOf(request)} failed: ${cause}`, { cause });
      }
    }

    run().then(
      () => subscriber.complete(),
      (error: unknown) => subscriber.error(error),
    );
    return () => {
      // Aborting a finished request would spoil the body that a callback may still read.
      if (!finished) controller.abort();
    };
  });
}

/** One request and its reply, whatever the status. Errors after `requestTimeout` of silence. */
export function request(context: BackendContext, http: HttpRequest): Observable<Reply> {
  const name = nameOf(http);

  function read(response: Response, emit: (progress: 'bytes') => void): Promise<Reply> {
    // Without a body the reply itself follows at once.
    if (response.body !== null) emit('bytes');
    return readReply(name, response, () => emit('bytes'));
  }
  return exchange<Reply | 'bytes'>(context, http, read).pipe(
    // A browser shows no progress of the body that it sends.
    untilSilent(context, name, { first: http.body?.length }),
    filter((progress): progress is Reply => progress !== 'bytes'),
    map((reply) => ({ ...reply, isUnauthorized: context.isUnauthorized?.(reply.response, reply.body) })),
  );
}
