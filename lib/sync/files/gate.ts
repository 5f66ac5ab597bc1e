import { map } from 'rxjs';
import type { FileSync, TransferFailure } from '../../backend/files/file-sync.js';
import { inSession } from '../../backend/sessions.js';
import { errorOf, isSetback } from '../../backend/sync-error.js';
import type { PendingChange } from '../../document/change.js';
import { readChange } from '../../outbox/changes.js';
import { isEqual } from '../../protocol/values.js';
import type { Syncer } from '../documents/identity.js';
import { AGAIN, waitForPoll, type Turn, type Verdict } from '../documents/verdict.js';
import { splitCreate } from '../ids/dependencies.js';
import type { Gate } from '../push/pusher.js';

/** Lets a change go out once the backend has the files that it refers to. */
export const filesGate =
  (syncer: Syncer, files: FileSync): Gate =>
  async (turn) => {
    const { db, settings, identity } = syncer;
    if (files.databaseName !== db.name)
      throw new Error(`The attachments belong to database "${files.databaseName}", not to "${db.name}"`);
    const { change } = turn;
    const check = await files.check(change);
    if (check.is === 'ready') return undefined;
    // The row gets the new fields with the acknowledgement, as this device's own write.
    if (check.is === 'amended') return { is: 'wait', revision: { value: check.value } };

    const { operation, storeName, key, base, baseIsKnown } = change;
    const id = await identity.idOf(change);
    const isNew = operation === 'add' || (baseIsKnown && base === undefined);
    if (check.valueWithout && isNew) return createFirst(syncer, change, check.valueWithout());
    // Its document is gone, so the change is rejected or becomes a create.
    if (check.valueWithout && id === undefined) return undefined;
    const until$ = check.upload({ storeName, key, id }).pipe(
      map((failures) =>
        verdictOnUploads(
          turn,
          failures.map((failure) => inSession(settings, failure)),
        ),
      ),
    );
    return { is: 'wait', waitsFor: { is: 'files' }, until$ };
  };

/** Lets the document be created with this `value`. An edit that follows brings the files. */
const createFirst = (syncer: Syncer, create: PendingChange, value: unknown): Promise<Verdict> =>
  syncer.write([], async (tx) => {
    if ((await readChange(tx, create.id))?.revision === create.revision)
      await splitCreate(syncer, tx, create, value);
    return AGAIN;
  });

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
