import { concatMap, defer, filter, from, mergeMap, of, tap, toArray, type Observable } from 'rxjs';
import type { Setback } from '../backend/backend.js';
import type { UploadResult } from '../backend/files/file-results.js';
import type { Owner, TransferFailure } from '../backend/files/file-sync.js';
import { isSetback } from '../backend/sync-error.js';
import { idOfFile } from '../outbox/files.js';
import type { FileRecord } from '../outbox/records.js';
import type { Attachment } from '../protocol/attachment.js';
import { isBlob, isEqual } from '../protocol/values.js';
import { createQueue } from './queue.js';
import type { DeviceFiles } from './device-files.js';
import type { Transport } from './transport.js';

const AT_ONCE = 2;
/** After this many setbacks in a row, the uploads that wait for their turn fail with them, and make no request. */
const GIVE_UP_AFTER = 3;

/** Uploads files, and emits once: the failures, when all have been tried. */
export type Upload = (records: FileRecord[], owner: Owner) => Observable<TransferFailure[]>;

const gone = ({ $attachment: id, name = id }: Attachment): TransferFailure => ({
  outcome: 'unsendable',
  message: `The file "${name}" was freed, since no document took it up within a day: add it again`,
});

export function createUploads(deviceFiles: DeviceFiles, transport: Transport): Upload {
  const queue = createQueue<UploadResult>(AT_ONCE);
  let setbacksInARow = 0;
  let lastSetback: Setback | undefined;

  function count(result: UploadResult): void {
    setbacksInARow = isSetback(result) ? setbacksInARow + 1 : 0;
    if (isSetback(result)) lastSetback = result;
  }

  /** The file's bytes, unless it needs no upload any more: that of another change may have ended meanwhile. */
  async function blobToSend(record: FileRecord): Promise<Blob | UploadResult> {
    const [current] = await deviceFiles.find([idOfFile(record)]);
    if (current && !isEqual(current.state, record.state)) return { outcome: 'uploaded', fields: {} };
    return (await deviceFiles.read(record.attachment)) ?? gone(record.attachment);
  }

  const send = (attachment: Attachment, blob: Blob, owner: Owner): Observable<UploadResult> =>
    transport.upload(attachment, blob, owner).pipe(
      tap(count),
      concatMap(async (result) => {
        if (result.outcome === 'uploaded')
          await deviceFiles.noteUploaded(attachment.$attachment, result.fields);
        return result;
      }),
    );

  function enqueue(record: FileRecord, owner: Owner): Observable<UploadResult> {
    const setbackBefore = lastSetback;
    const job$ = defer(() => {
      const isHopeless = setbacksInARow >= GIVE_UP_AFTER && lastSetback !== setbackBefore;
      if (isHopeless) return of(lastSetback!);
      return from(blobToSend(record)).pipe(
        concatMap((blob) => (isBlob(blob) ? send(record.attachment, blob, owner) : of(blob))),
      );
    });
    return queue(idOfFile(record), job$);
  }

  return (records, owner) =>
    from(records).pipe(
      mergeMap((record) => enqueue(record, owner)),
      filter((result) => result.outcome !== 'uploaded'),
      toArray(),
    );
}
