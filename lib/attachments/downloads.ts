import { concatMap, defer, of, type Observable } from 'rxjs';
import type { DownloadResult } from '../backend/files/file-results.js';
import type { TransferFailure } from '../backend/files/file-sync.js';
import type { Attachment } from '../protocol/attachment.js';
import { createQueue } from './queue.js';
import type { DeviceFiles } from './device-files.js';
import type { Transport } from './transport.js';

/** With two uploads, this leaves sync one of the six connections that HTTP/1.1 allows. */
const AT_ONCE = 3;

/** `storageError` says why a file that was downloaded could not be kept. */
export type Obtained = { outcome: 'obtained'; blob: Blob; storageError?: unknown } | TransferFailure;

/** Gives a file from the device, or else from the backend. Emits once. */
export type Obtain = (attachment: Attachment) => Observable<Obtained>;

const errorOfStoring = (storing: Promise<void>): Promise<unknown> => storing.catch((error: unknown) => error);

export function createDownloads(deviceFiles: DeviceFiles, transport: Transport): Obtain {
  const queue = createQueue<Obtained>(AT_ONCE);

  async function keepIfWhole(
    attachment: Attachment,
    result: DownloadResult,
    noteError: unknown,
  ): Promise<Obtained> {
    if (result.outcome !== 'downloaded') return result;
    const { $attachment: id, name = id, size, type } = attachment;
    // A connection that closes early can look like the end, and a portal's page like a file.
    if (result.blob.size !== size) {
      return {
        outcome: 'retry',
        message: `The download of "${name}" has ${result.blob.size} bytes, not ${size}`,
      };
    }
    const storageError = noteError ?? (await errorOfStoring(deviceFiles.keep(attachment, result.blob)));
    return { outcome: 'obtained', blob: new Blob([result.blob], { type }), storageError };
  }

  const download = (attachment: Attachment): Observable<Obtained> =>
    defer(() => errorOfStoring(deviceFiles.expect(attachment))).pipe(
      concatMap((noteError) =>
        transport
          .download(attachment)
          .pipe(concatMap((result) => keepIfWhole(attachment, result, noteError))),
      ),
    );

  const fromDeviceOr = (attachment: Attachment, otherwise$: Observable<Obtained>): Observable<Obtained> =>
    defer(() => deviceFiles.read(attachment)).pipe(
      concatMap((blob) => (blob ? of<Obtained>({ outcome: 'obtained', blob }) : otherwise$)),
    );

  // Looks again in its turn, since another tab may have downloaded the file meanwhile.
  return (attachment) =>
    fromDeviceOr(attachment, queue(attachment.$attachment, fromDeviceOr(attachment, download(attachment))));
}
