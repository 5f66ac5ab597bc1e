import { firstValueFrom, fromEvent, NEVER, takeUntil, takeWhile, type Observable } from 'rxjs';
import { bodyOf, isAnswer, responseOf, responseOfError, type Answer } from './responses.js';

/** What is used of `HttpClient`. It is not imported, so that apps without `@angular/common` can load this entry. */
export interface HttpClientLike {
  /** Sends a request through the app's interceptors. */
  request(method: string, url: string, options: object): Observable<unknown>;
}

/** The event `DownloadProgress` has all the text so far. */
type FeedEvent = Answer | { partialText?: string };

/** `HttpClient` holds all of a reply until it ends. The live feed ends at this length, and sync connects again. */
const MAX_FEED_LENGTH = 1_000_000;

const textIn = (event: FeedEvent): string => ('partialText' in event && event.partialText) || '';

/** A response that comes with the headers, and whose body follows as the events do. */
const streamedResponse = (event$: Observable<FeedEvent>, url: string): Promise<Response> =>
  new Promise((resolve, reject) => {
    let body: ReadableStreamDefaultController<Uint8Array>;
    const stream = new ReadableStream({
      start: (controller) => void (body = controller),
      cancel: () => subscription.unsubscribe(),
    });
    let isOpen = false;
    let length = 0;
    // After the feed has opened, an answer is its end, or an interceptor's new attempt with a text of its own.
    const goesOn = (event: FeedEvent): boolean => !(isOpen && isAnswer(event)) && length < MAX_FEED_LENGTH;

    const subscription = event$.pipe(takeWhile(goesOn)).subscribe({
      next(event) {
        // An interceptor may yet answer a failure by trying again.
        if (isAnswer(event) && event.status < 300) {
          isOpen = true;
          resolve(responseOf(event, url, stream));
        }
        const text = textIn(event);
        if (!isOpen || text.length <= length) return;
        body.enqueue(new TextEncoder().encode(text.slice(length)));
        length = text.length;
      },
      error: (error: unknown) => (isOpen ? body.error(error) : reject(error)),
      complete: () => (isOpen ? body.close() : reject(new Error('HttpClient gave no response'))),
    });
  });

/**
 * A `fetch` for sync's option of that name, which sends each request through `HttpClient` and so through the app's
 * interceptors.
 *
 * @example
 * provideSynclane(() => ({ name: 'app', sync: { url: '/api', fetch: httpClientFetch(inject(HttpClient)) } }));
 */
export function httpClientFetch(
  http: HttpClientLike,
): (url: string, init?: RequestInit) => Promise<Response> {
  return async (url, { method = 'GET', headers, body, credentials, signal } = {}) => {
    const send = <T>(options: object): Observable<T> =>
      http
        .request(method, url, {
          ...options,
          body,
          headers: Object.fromEntries(new Headers(headers)),
          withCredentials: credentials === 'include',
        })
        .pipe(takeUntil<unknown>(signal ? fromEvent(signal, 'abort') : NEVER)) as Observable<T>;

    try {
      signal?.throwIfAborted();
      if (/\/_live(\?|$)/.test(url)) {
        return await streamedResponse(
          send({ observe: 'events', responseType: 'text', reportProgress: true }),
          url,
        );
      }
      // As bytes, since `HttpClient` would round large integers in JSON, and spoil a file as text.
      const answer = await firstValueFrom(send<Answer>({ observe: 'response', responseType: 'arraybuffer' }));
      return responseOf(answer, url, bodyOf(answer.body));
    } catch (error) {
      signal?.throwIfAborted();
      return responseOfError(error, url);
    }
  };
}
