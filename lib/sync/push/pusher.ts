import { catchError, defer, EMPTY, finalize, of, type Observable, type ObservableInput } from 'rxjs';
import type { SyncError } from '../../backend/sync-error.js';
import type { PendingChange } from '../../outbox/pending-change.js';
import type { PushSetup } from '../../outbox/push-setup.js';
import type { Leadership, Write } from '../leader/leadership.js';
import type { Entry } from './backlog.js';
import type { Outcome } from './lanes.js';
import type { ReadAhead } from './read-ahead.js';
import type { Send } from './sender.js';

/** What the steps of an attempt work with. Attempts that `write` at the same time share a transaction. */
export interface Pusher extends Leadership, PushSetup {
  /** For work that also touches other documents, and so may not be interleaved with other attempts. */
  writeAlone: Write;
  send: Send;
  readAhead: ReadAhead;
  /** Keeps the push from counting as idle, until the function that it returns is called. */
  stayBusy(): () => void;
}

/** An entry, with what its earlier attempts under this leader left behind. */
export interface Tracked extends Entry {
  conflicts: number;
  /** Why a poll was awaited, if that wait has ended since the last attempt. */
  polledFor?: string;
  /** An existence check has shown that the backend has the document, so the change goes out with its own version. */
  isKnownToExist?: boolean;
}

/** One try at pushing a change. */
export interface Attempt extends Pick<Tracked, 'polledFor'> {
  pusher: Pusher;
  entry: Tracked;
  change: PendingChange;
  /** That of the backend's answer, once there is one. */
  view?: string;
  /** An earlier change, of any document, was still pending when it began. */
  overtaking: boolean;
  /** Whether it must give up its turn unsent, since the backend has failed while it was far ahead. */
  isRecalled(): boolean;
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

/**
 * An outcome that comes later, from work that may take long: meanwhile the lane waits, and holds no slot.
 * `syncNow()` waits for it too, until `patience$` completes.
 */
export function later(
  { pusher, entry }: Attempt,
  work: () => ObservableInput<Outcome>,
  patience$: Observable<unknown> = EMPTY,
): Outcome {
  const release = pusher.stayBusy();
  // Not at once, so that the attempt which follows has its slot by then.
  const waiting = patience$.pipe(finalize(() => queueMicrotask(release))).subscribe();
  return { next: orBackOff(pusher, entry, work).pipe(finalize(() => waiting.unsubscribe())) };
}
