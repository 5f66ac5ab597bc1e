// The app's own `upload` and `download`, with their answers put in sync's terms.
import { catchError, concatMap, defaultIfEmpty, defer, isObservable, last, Observable, of } from 'rxjs';
import type { Attachment } from '../../protocol/attachment.js';
import { toJsonValue } from '../../protocol/json.js';
import { isBlob, isFields, omit, typeOf } from '../../protocol/values.js';
import type { Fields } from '../../protocol/wire.js';
import { readReply, type Reply } from '../http/reply.js';
import { offlineError } from '../sync-error.js';
import { downloadResult, failureOf, uploadResult } from './file-results.js';
import type { DownloadResult, UploadResult } from './file-results.js';
import type { OnProgress } from './file-routes.js';
import type { Owner, TransferFailure } from './file-sync.js';

/** What the app's `upload` and `download` get last. */
export interface TransferControls {
  /** Aborts when the result is no longer wanted, as when sync stops. */
  signal: AbortSignal;
  /** Tells `progress$` how many bytes have travelled so far. */
  onProgress(bytes: number): void;
}

/** What the app's `upload` gets last. */
export interface UploadControls extends TransferControls {
  owner: Owner;
}

/** Of an Observable, the last value counts. */
type Answer<T> = T | PromiseLike<T> | Observable<T>;

/** The app's own storage. If either function throws, it is tried again, unless the error has the `status` of a refusal. */
export interface AppStorage {
  /** Stores a file. It may give fields for the reference, such as a `url`, or a `Response`, whose status counts. */
  upload?(blob: Blob, attachment: Attachment, controls: UploadControls): Answer<object | null | void>;
  /** Fetches a file. `attachment` has the fields that `upload` gave. */
  download?(
    // eslint-disable-next-line @typescript-eslint/no-explicit-any -- only the app knows those fields
    attachment: Attachment & Record<string, any>,
    controls: TransferControls,
  ): Answer<Blob | Response>;
}

const isResponse = (value: unknown): value is Response => typeOf(value) === 'Response';

/** Errors of HTTP clients have a `status`, which is 0 without a reply. `fetch` throws a `TypeError` then. */
function failureFor(request: string, error: unknown): TransferFailure {
  const { name, status, message = `${error}` } = Object(error) as Fields;
  if (name === 'TypeError' || status === 0) {
    throw offlineError(`${request} failed: ${message}`, { cause: error });
  }
  if (typeof status !== 'number') return { outcome: 'retry', message: `${request} failed: ${message}` };
  return failureOf({ request, status, body: { message } } as Reply);
}

function callApp<T>(
  request: string,
  call: (signal: AbortSignal) => unknown,
  read: (answer: unknown) => Promise<T>,
): Observable<T | TransferFailure> {
  return new Observable((subscriber) => {
    const controller = new AbortController();
    const answer$ = defer(() => {
      const answer = call(controller.signal);
      return isObservable(answer) ? answer.pipe(defaultIfEmpty(undefined), last()) : Promise.resolve(answer);
    });
    answer$
      .pipe(
        concatMap(read),
        catchError((error: unknown) => of(failureFor(request, error))),
      )
      .subscribe(subscriber);
    return () => controller.abort();
  });
}

function withFields(answer: unknown): UploadResult {
  try {
    const fields = isFields(answer) ? omit(toJsonValue(answer) as Fields, '$attachment') : {};
    return { outcome: 'uploaded', fields };
  } catch (error) {
    return { outcome: 'unsendable', message: `upload() must give JSON: ${(error as Error).message}` };
  }
}

export const uploadWithApp = (
  upload: Required<AppStorage>['upload'],
  attachment: Attachment,
  blob: Blob,
  owner: Owner,
  onProgress: OnProgress,
): Observable<UploadResult> =>
  callApp(
    'upload()',
    (signal) => upload(blob, attachment, { signal, onProgress, owner }),
    async (answer) =>
      isResponse(answer) ? uploadResult(await readReply('upload()', answer), attachment) : withFields(answer),
  );

export const downloadWithApp = (
  download: Required<AppStorage>['download'],
  attachment: Attachment,
  onProgress: OnProgress,
): Observable<DownloadResult> =>
  callApp(
    'download()',
    (signal) => download(attachment, { signal, onProgress }),
    async (answer): Promise<DownloadResult> => {
      if (isResponse(answer)) return downloadResult('download()', answer, onProgress);
      if (isBlob(answer)) return { outcome: 'downloaded', blob: answer };
      return {
        outcome: 'refused',
        message: `download() must give a Blob or a Response, not ${typeOf(answer)}`,
      };
    },
  );
