// Turns what `HttpClient` emits and throws into the `Response` of `fetch`.

/** An `HttpResponse`, an `HttpHeaderResponse` or an `HttpErrorResponse`. */
export interface Answer {
  status: number;
  headers: { keys(): string[]; getAll(name: string): string[] | null };
  url: string | null;
  redirected?: boolean;
  body?: unknown;
  error?: unknown;
}

const STATUSES_WITHOUT_BODY = [204, 205, 304];

export const isAnswer = (value: unknown): value is Answer =>
  !!(value as Answer)?.status && !!(value as Answer).headers;

/** The last segment of a URL's path. The start tells nothing, since interceptors rewrite it, and may add `.json`. */
const endOf = (url: string): string =>
  /[^/]*\/?$/.exec(new URL(url, 'http://host').pathname)![0].replace(/\.json$/, '');

/**
 * `XMLHttpRequest` does not say whether it was redirected, and an interceptor may throw the failure of its own request,
 * say for a token. Sync takes a refusal from elsewhere only if it comes again after a poll has succeeded.
 */
const isFromElsewhere = (answer: Answer, url: string): boolean =>
  !!answer.redirected || endOf(answer.url ?? url) !== endOf(url);

/** A body as `Response` takes it. An interceptor may have put JSON values in place of the bytes. */
export function bodyOf(body: unknown): BodyInit | null {
  if (body === null || body === undefined) return null;
  const isRaw = typeof body === 'string' || body instanceof Blob || 'byteLength' in Object(body);
  return isRaw ? (body as BodyInit) : JSON.stringify(body);
}

export function responseOf(answer: Answer, url: string, body: BodyInit | null): Response {
  const { status } = answer;
  const headers = answer.headers.keys().map((name) => [name, answer.headers.getAll(name)!.join(', ')]);
  const response = new Response(STATUSES_WITHOUT_BODY.includes(status) ? null : body, {
    status,
    headers: headers as [string, string][],
  });
  return Object.defineProperties(response, {
    url: { value: answer.url ?? url },
    redirected: { value: isFromElsewhere(answer, url) },
  });
}

/** `HttpClient` throws the replies that are no success, where `fetch` returns them. */
export function responseOfError(error: unknown, url: string): Response {
  if (isAnswer(error)) return responseOf(error, url, bodyOf(error.error));
  throw new TypeError((error as Error)?.message ?? String(error), { cause: error });
}
