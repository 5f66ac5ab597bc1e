import { catchError, of, tap, type Observable } from 'rxjs';
import { downloadWithApp, uploadWithApp, type AppStorage } from '../backend/files/app-storage.js';
import type { DownloadResult, UploadResult } from '../backend/files/file-results.js';
import { getFile, putFile, type FileRoute, type OnProgress } from '../backend/files/file-routes.js';
import type { BackendLink, Owner, TransferFailure } from '../backend/files/file-sync.js';
import { setbackFor, type SyncError } from '../backend/sync-error.js';
import type { Attachment } from '../protocol/attachment.js';
import type { Progress } from './progress.js';

const NO_ROUTE =
  'The file is not on this device: give these attachments to a SyncManager with a URL, or set the option download';
/** Between downloads that fail, until a manager brings its own backoff. */
const DEFAULT_BACKOFF = 5000;

/** Anything but a request that cannot be made may pass, an error in `fetchOptions` too. */
function asFailure(thrown: unknown): Observable<TransferFailure> {
  const error = Object(thrown) as SyncError;
  return of(
    error.name === 'URIError' ? { outcome: 'unsendable', message: error.message } : setbackFor(error),
  );
}

/** Moves files: with the app's own functions, or else over the routes of the manager's backend. */
export class Transport {
  #link?: BackendLink;

  constructor(
    private readonly app: AppStorage,
    private readonly progress: Progress,
  ) {}

  /** Whether uploads go to the plain protocol's route. */
  get uploadsToRoute(): boolean {
    return !this.app.upload;
  }

  connect(link: BackendLink): void {
    if (link.baseUrl === undefined && this.uploadsToRoute) {
      throw new TypeError('This backend has no route for files: give createAttachments upload and download');
    }
    this.#link = link;
  }

  /** How long to wait after this many earlier failures: as the manager does, once there is one. */
  backoff(failures: number): number {
    return this.#link?.backoff(failures) ?? DEFAULT_BACKOFF;
  }

  /** Emits once, and never errors. */
  upload(attachment: Attachment, blob: Blob, owner: Owner): Observable<UploadResult> {
    const { upload } = this.app;
    const send = (onProgress: OnProgress): Observable<UploadResult> =>
      upload
        ? uploadWithApp(upload, attachment, blob, owner, onProgress)
        : putFile(this.#route(), attachment, blob, onProgress);
    const start = (onProgress: OnProgress): Observable<UploadResult> =>
      send(onProgress).pipe(
        tap(({ outcome }) => {
          // Not every way of sending shows its progress.
          if (outcome === 'uploaded') onProgress(blob.size);
        }),
      );
    return this.progress.track('upload', attachment, start).pipe(catchError(asFailure));
  }

  /** Emits once, and never errors. */
  download(attachment: Attachment): Observable<DownloadResult> {
    const { download } = this.app;
    const start = (onProgress: OnProgress): Observable<DownloadResult> =>
      download
        ? downloadWithApp(download, attachment, onProgress)
        : getFile(this.#route(), attachment, onProgress);
    return this.progress.track('download', attachment, start).pipe(catchError(asFailure));
  }

  #route(): FileRoute {
    const baseUrl = this.#link?.baseUrl;
    if (baseUrl !== undefined) return { ...this.#link!, baseUrl };
    throw new URIError(NO_ROUTE);
  }
}
