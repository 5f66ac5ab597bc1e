import { concatMap } from 'rxjs';
import type { TransferFailure } from '../../backend/files/file-sync.js';
import { errorOf, isSetback } from '../../backend/sync-error.js';
import type { Outcome } from './lanes.js';
import { later, type Attempt } from './pusher.js';
import { revise } from './revise.js';
import type { Verdict, WaitsForFiles } from './verdict.js';

/** The verdict on a change that cannot go out as it is because of its files, or nothing if it can. */
export async function prepareFiles(attempt: Attempt): Promise<Verdict | undefined> {
  const { db, settings } = attempt.pusher;
  const { attachments } = settings;
  if (!attachments) return undefined;
  if (attachments.databaseName !== db.name) {
    throw new Error(`The attachments belong to database "${attachments.databaseName}", not to "${db.name}"`);
  }
  const check = await attachments.check(attempt.change);
  if (check.is === 'ready') return undefined;
  if (check.is === 'waiting') return { is: 'waits-for-files', upload$: check.upload$ };
  // The row gets the new fields with the acknowledgement, as this device's own write.
  await revise(attempt, { value: check.value });
  return { is: 'rearranged' };
}

/** Decides what failed uploads mean for their change. A refusal counts for more than a failure that may pass. */
function verdictOnUploads({ polledFor }: Attempt, failures: TransferFailure[]): Verdict {
  const failure = failures.find((each) => !isSetback(each)) ?? failures[0];
  if (isSetback(failure)) return { is: 'failed', error: errorOf(failure) };
  const { outcome, message = 'The backend did not take a file', status, body, doubtful } = failure;
  const answer = `upload ${status}`;
  if (doubtful && polledFor !== answer) return { is: 'unconfirmed', answer, needs: 'backend' };
  const reason = outcome === 'unsendable' ? outcome : 'refused';
  return { is: 'rejected', cause: { reason, message, status, body } };
}

/** Lets a change wait for its uploads without a slot. `syncNow()` waits with it. */
export const awaitFiles = (
  attempt: Attempt,
  { upload$ }: WaitsForFiles,
  carryOut: (attempt: Attempt, verdict: Verdict) => Promise<Outcome>,
): Outcome =>
  later(
    attempt,
    () =>
      upload$.pipe(
        concatMap(async (failures): Promise<Outcome> =>
          failures.length ? carryOut(attempt, verdictOnUploads(attempt, failures)) : { next: 'now' },
        ),
      ),
    attempt.pusher.ended$,
  );
