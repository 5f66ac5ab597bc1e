import type { Observable, SchedulerLike } from 'rxjs';
import type { AppStorage } from '../backend/files/app-storage.js';
import type { FileSync } from '../backend/files/file-sync.js';
import type { Attachment } from '../protocol/attachment.js';

export type { Attachment };

/** The options of `createAttachments`. */
export interface AttachmentsOptions extends AppStorage {
  /** `upload` waits until the backend has the file's owner. A new document is created without its files, and then edited. */
  uploadNeedsOwner?: boolean;
  /** How many bytes of files that the backend has stay on the device. Default: 256 MiB. */
  cacheBytes?: number;
  /** Runs the timers, and tells the age of files. */
  scheduler?: SchedulerLike;
}

/** A file on its way. */
export interface Transfer {
  /** The `$attachment` of its reference. */
  id: string;
  direction: 'upload' | 'download';
  /** Bytes so far. */
  loaded: number;
  total: number;
}

/** The files of a database. Give it to the `SyncManager` as its option `attachments`. */
export interface Attachments extends FileSync {
  /** Stores a file on the device, and gives the reference to put into a document. */
  add(blob: Blob): Promise<Attachment>;
  /** The file: from the device, or else downloaded and kept. Rejects if the download fails. */
  get(attachment: Attachment): Promise<Blob>;
  /** An object URL of the file, revoked on unsubscribe. While the backend is out of reach, it keeps trying. */
  url$(attachment: Attachment): Observable<string>;
  /** Brings files onto the device. Rejects, after it has tried them all, if one of them is not there. */
  prefetch(attachments: Iterable<Attachment>): Promise<void>;
  /** The uploads under way, in whichever tab leads, and this tab's downloads: at once, then on every change. */
  readonly progress$: Observable<readonly Transfer[]>;
}
