import { map } from 'rxjs';
import type { FileSync, TransferFailure } from '../../backend/files/file-sync.js';
import { errorOf, isSetback } from '../../backend/sync-error.js';
import { isEqual } from '../../protocol/values.js';
import { AGAIN, waitForPoll, type Turn, type Verdict } from '../documents/verdict.js';
import type { Gate } from './pusher.js';

/** Lets a change go out once the backend has the files that it refers to. */
export const filesGate =
  (files: FileSync, databaseName: string): Gate =>
  async (turn) => {
    if (files.databaseName !== databaseName)
      throw new Error(`The attachments belong to database "${files.databaseName}", not to "${databaseName}"`);
    const check = await files.check(turn.change);
    if (check.is === 'ready') return undefined;
    // The row gets the new fields with the acknowledgement, as this device's own write.
    if (check.is === 'amended') return { is: 'wait', revision: { value: check.value } };
    const until$ = check.upload$.pipe(map((failures) => verdictOnUploads(turn, failures)));
    return { is: 'wait', waitsFor: { is: 'files' }, until$ };
  };

/** A refusal counts for more than a failure that may pass. */
function verdictOnUploads({ change, polled }: Turn, failures: TransferFailure[]): Verdict {
  const failure = failures.find((each) => !isSetback(each)) ?? failures[0];
  if (!failure) return AGAIN;
  if (isSetback(failure)) return { is: 'failed', error: errorOf(failure) };
  const { outcome, message = 'The backend did not take a file', status, body, doubtful } = failure;
  const doubt = waitForPoll(change.storeName, 'upload', status);
  if (doubtful && !isEqual(polled, doubt.waitsFor)) return doubt;
  return {
    is: 'rejected',
    cause: { reason: outcome === 'unsendable' ? outcome : 'refused', message, status, body },
  };
}
