import { catchError, defer, of, type Observable, type ObservableInput } from 'rxjs';
import type { SyncError } from '../../backend/sync-error.js';
import type { PendingChange } from '../../outbox/pending-change.js';
import type { PushSetup } from '../../outbox/push-setup.js';
import type { Leadership } from '../leader/leadership.js';
import type { Entry } from './backlog.js';
import type { Outcome } from './lanes.js';
import type { Send } from './sender.js';

/** What the steps of an attempt work with. Attempts that `write` at the same time share a transaction. */
export interface Pusher extends Leadership, PushSetup {
  send: Send;
}

/** An entry, with what its earlier attempts under this leader left behind. */
export interface Tracked extends Entry {
  conflicts: number;
  /** A poll has succeeded since the backend gave an answer that needs one. */
  hasPolled: boolean;
}

/** One try at pushing a change. */
export interface Attempt {
  pusher: Pusher;
  entry: Tracked;
  change: PendingChange;
}

/** The outcome of `work`. A failure is reported, and the change is tried again after its backoff. */
export const orBackOff = (
  { report }: Pusher,
  { order }: Tracked,
  work: () => ObservableInput<Outcome>,
): Observable<Outcome> =>
  defer(work).pipe(
    catchError((error?: SyncError) => {
      report.failed(error, order);
      return of<Outcome>({ next: 'backoff', error: error ?? {} });
    }),
  );

/** An outcome that comes later, from work that may take long: meanwhile the lane waits, and holds no slot. */
export const later = ({ pusher, entry }: Attempt, work: () => ObservableInput<Outcome>): Outcome => ({
  next: orBackOff(pusher, entry, work),
});
