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
const UNAUTHORIZED = 401;

export const isAnswer = (value: unknown): value is Answer =>
  !!(value as Answer)?.status && !!(value as Answer).headers;

/** The end of a URL's path. The start tells nothing, since interceptors rewrite it. */
const endOf = (url: string): string => /[^/]*\/?$/.exec(new URL(url, 'http://host').pathname)![0];

/** `XMLHttpRequest` does not say whether it was redirected. */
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
  // The failure of an interceptor's own request, say for a token, must not pass as the refusal of a change.
  if (isAnswer(error) && (error.status === UNAUTHORIZED || !isFromElsewhere(error, url))) {
    return responseOf(error, url, bodyOf(error.error));
  }
  throw new TypeError((error as Error)?.message ?? String(error), { cause: error });
}
