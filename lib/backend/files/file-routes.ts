// The two routes of the plain protocol's extension for files.
import { filter, map, Observable } from 'rxjs';
import type { Attachment } from '../../protocol/attachment.js';
import { isPathSegment } from '../../protocol/keys.js';
import type { BackendContext } from '../backend.js';
import { readReply, type Reply } from '../http/reply.js';
import { exchange, nameOf, type HttpRequest } from '../http/request.js';
import { untilSilent } from '../http/until-silent.js';
import { downloadResult, uploadResult, type DownloadResult, type UploadResult } from './file-results.js';
import { canShowProgress, fetchWithProgress } from './xhr-fetch.js';

/** Hears how many bytes of a file have travelled so far. */
export type OnProgress = (bytes: number) => void;

export interface FileRoute extends BackendContext {
  baseUrl: string;
}

/** Progress counts what the system has taken, of which about this much may still wait for a slow link. */
const BUFFERED_BYTES = 300_000;

function requestFor({ baseUrl }: FileRoute, method: string, { $attachment: id }: Attachment): HttpRequest {
  if (!isPathSegment(id)) throw new URIError(`A URL path cannot hold the attachment id "${id}"`);
  return { baseUrl: baseUrl.replace(/\/+$/, ''), method, path: `/_attachments/${encodeURIComponent(id)}` };
}

/** Makes a request, and emits `'bytes'` whenever some have travelled, and last what `read` makes of the response. */
function transfer<T>(
  route: FileRoute,
  http: HttpRequest,
  body: Blob | undefined,
  onProgress: OnProgress,
  read: (response: Response, countBytes?: OnProgress) => Promise<T>,
): Observable<T | 'bytes'> {
  return new Observable((subscriber) => {
    let isCounted = false;
    function countBytes(bytes: number): void {
      subscriber.next('bytes');
      onProgress(bytes);
    }
    function send(url: string, options: RequestInit): Promise<Response> {
      const init = { ...options, body, keepalive: false };
      isCounted = !route.fetch && canShowProgress(init);
      return isCounted ? fetchWithProgress(url, init, countBytes) : (route.fetch ?? fetch)(url, init);
    }
    const reading = (response: Response): Promise<T> => read(response, isCounted ? undefined : countBytes);
    return exchange({ ...route, fetch: send }, http, reading).subscribe(subscriber);
  });
}

/** Uploads a file. Errors if no reply comes. */
export function putFile(
  route: FileRoute,
  attachment: Attachment,
  body: Blob,
  onProgress: OnProgress,
): Observable<UploadResult> {
  const headers = { 'Content-Type': 'application/octet-stream' };
  const http = { ...requestFor(route, 'PUT', attachment), headers };
  const read = (response: Response): Promise<Reply> => readReply(nameOf(http), response);
  return transfer(route, http, body, onProgress, read).pipe(
    untilSilent(route, nameOf(http), { first: body.size, each: Math.min(body.size, BUFFERED_BYTES) }),
    filter((sign) => sign !== 'bytes'),
    map((reply) => uploadResult(reply, attachment)),
  );
}

/** Downloads a file. Errors if no reply comes, or it breaks off. */
export function getFile(
  route: FileRoute,
  attachment: Attachment,
  onProgress: OnProgress,
): Observable<DownloadResult> {
  const http = requestFor(route, 'GET', attachment);
  const read = (response: Response, countBytes?: OnProgress): Promise<DownloadResult> =>
    downloadResult(nameOf(http), response, countBytes);
  return transfer(route, http, undefined, onProgress, read).pipe(
    untilSilent(route, nameOf(http)),
    filter((sign) => sign !== 'bytes'),
  );
}
