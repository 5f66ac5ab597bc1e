import type { DBSchema, IDBPDatabase } from 'idb';
import { asyncScheduler, takeUntil, throwIfEmpty } from 'rxjs';
import { connectionOf } from '../db/connection.js';
import { fileIdsIn } from '../protocol/attachment.js';
import { isLocal, mayBePurged, withoutFiles, withUploadedFields } from './check-change.js';
import { createDownloads, type Obtain } from './downloads.js';
import { createProgress } from './progress.js';
import { getBlob, prefetch, watchUrl } from './reading.js';
import { referenceFor } from './reference.js';
import { DeviceFiles } from './device-files.js';
import { Transport } from './transport.js';
import type { Attachments, AttachmentsOptions } from './types.js';
import { keepTidy } from './upkeep.js';
import { createUploads } from './uploads.js';

const DEFAULT_CACHE_BYTES = 256 * 1024 * 1024;

function checkOptions({ cacheBytes = 0, upload, download, uploadNeedsOwner }: AttachmentsOptions): void {
  if (typeof cacheBytes !== 'number' || !(cacheBytes >= 0)) {
    throw new RangeError(`cacheBytes must be a number from 0, not ${String(cacheBytes)}`);
  }
  if (uploadNeedsOwner && !upload) throw new TypeError('uploadNeedsOwner needs the option upload');
  for (const [name, given] of Object.entries({ upload, download })) {
    if (given !== undefined && typeof given !== 'function') throw new TypeError(`${name} must be a function`);
  }
}

/**
 * Keeps the files that documents refer to, and syncs them with those documents. It ends when the database closes.
 *
 * @example
 * const files = createAttachments(db);
 * new SyncManager(db, '/api', { attachments: files }).start();
 * await db.put('inspections', { ...inspection, photos: [await files.add(file)] });
 */
export function createAttachments<Schema extends DBSchema | unknown = unknown>(
  db: IDBPDatabase<Schema>,
  options?: AttachmentsOptions,
): Attachments;
export function createAttachments(db: IDBPDatabase, options: AttachmentsOptions = {}): Attachments {
  checkOptions(options);
  const { cacheBytes = DEFAULT_CACHE_BYTES, scheduler = asyncScheduler } = options;
  const connection = connectionOf(db);
  const deviceFiles = new DeviceFiles(db, scheduler);
  const progress = createProgress(connection, scheduler);
  const transport = new Transport(options, progress);
  const upload = createUploads(deviceFiles, transport);
  const download = createDownloads(deviceFiles, transport);
  const obtain: Obtain = (attachment) =>
    download(attachment).pipe(
      takeUntil(connection.closed$),
      throwIfEmpty(() => new Error(`Database "${db.name}" is closed`)),
    );
  const retrying = { scheduler, backoff: (failures: number): number => transport.backoff(failures) };
  keepTidy(db, deviceFiles.grown$, cacheBytes, scheduler);

  return {
    async add(blob) {
      const attachment = referenceFor(blob);
      await deviceFiles.add(attachment, blob);
      return attachment;
    },
    get: (attachment) => getBlob(obtain, attachment),
    url$: (attachment) => watchUrl(obtain, attachment, retrying).pipe(takeUntil(connection.closed$)),
    prefetch: (attachments) => prefetch(obtain, attachments, cacheBytes),
    progress$: progress.transfers$,

    databaseName: db.name,
    connect: (link) => transport.connect(link),
    async check({ value, base }) {
      const ids = fileIdsIn(value);
      if (!ids.size) return { is: 'ready' };
      // A file without a record came from elsewhere, so the backend has it.
      const records = await deviceFiles.find(ids);
      const wanted = records.filter(
        (record) =>
          isLocal(record) || (transport.uploadsToRoute && mayBePurged(record, base, scheduler.now())),
      );
      if (wanted.length) {
        const valueWithout = options.uploadNeedsOwner
          ? (): unknown => withoutFiles(value, wanted)
          : undefined;
        return { is: 'waiting', upload: (owner) => upload(wanted, owner), valueWithout };
      }
      const amended = withUploadedFields(value, records);
      return amended === undefined ? { is: 'ready' } : { is: 'amended', value: amended };
    },
  };
}
