// `fetch` tells nothing of a body that it sends, and of one that it receives only if every byte passes through a
// script. `XMLHttpRequest` shows the progress of both.

/** The options that `XMLHttpRequest` follows too, or that change nothing about a transfer. */
const PORTABLE = ['method', 'headers', 'body', 'signal', 'credentials', 'keepalive', 'cache', 'priority'];
const BODILESS_STATUSES = [204, 205, 304];

/** Whether `fetchWithProgress` would make the same request as `fetch`. Service workers and Node cannot. */
export const canShowProgress = (init: RequestInit): boolean =>
  typeof XMLHttpRequest !== 'undefined' &&
  init.credentials !== 'omit' &&
  Object.keys(init).every((name) => PORTABLE.includes(name));

function responseOf(xhr: XMLHttpRequest, url: string): Response {
  const { status, responseURL } = xhr;
  const headers = new Headers();
  for (const [, name, value] of xhr.getAllResponseHeaders().matchAll(/^(.+?): (.*)$/gm)) {
    headers.append(name, value);
  }
  const response = new Response(BODILESS_STATUSES.includes(status) ? null : xhr.response, {
    status,
    headers,
  });
  return Object.defineProperties(response, {
    url: { value: responseURL },
    redirected: { value: responseURL !== new Request(url).url },
  });
}

/** `fetch`, and `onProgress` hears how many bytes of the `body` have gone out or, without one, of the reply have come. */
export function fetchWithProgress(
  url: string,
  { method = 'GET', headers, body, credentials, signal }: RequestInit,
  onProgress: (bytes: number) => void,
): Promise<Response> {
  const ended = new Promise<XMLHttpRequest>((resolve, reject) => {
    const xhr = new XMLHttpRequest();
    xhr.open(method, url);
    xhr.responseType = 'blob';
    xhr.withCredentials = credentials === 'include';
    new Headers(headers).forEach((value, name) => xhr.setRequestHeader(name, value));
    const travelling = body ? xhr.upload : xhr;
    travelling.onprogress = ({ loaded }): void => onProgress(loaded);
    xhr.onloadend = (): void => (xhr.status ? resolve(xhr) : reject(new TypeError('Network error')));
    signal?.addEventListener('abort', () => xhr.abort());
    xhr.send(body as Blob);
  });
  return ended.then((xhr) => responseOf(xhr, url));
}
