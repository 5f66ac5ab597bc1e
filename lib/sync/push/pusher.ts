import { catchError, defer, of, type Observable, type ObservableInput } from 'rxjs';
import type { SyncError } from '../../backend/sync-error.js';
import type { PushSetup } from '../../outbox/in-doubt.js';
import type { Shown } from '../documents/answers.js';
import type { Syncer } from '../documents/identity.js';
import type { Turn, Verdict } from '../documents/verdict.js';
import type { Write } from '../leader/leadership.js';
import type { PollWait } from '../status/events.js';
import type { Entry, Outcome } from './lanes.js';
import type { Sender } from './sender.js';

/** Gives the verdict on a change that may not go out as it is, or nothing if it may. */
export type Gate = (turn: Turn) => Promise<Verdict | undefined>;

/** All that a push works with. Each step picks what it uses. */
export interface Pusher extends Syncer, PushSetup {
  /** Attempts that call this at the same time share a transaction, so each may touch only its own document. */
  writeTogether: Write;
  sender: Sender;
  /** What a change waits for besides the backend and its lane. */
  gates: Gate[];
  /** Keeps the push from counting as idle, until the function that it returns is called. */
  stayBusy(): () => void;
}

/** An entry, with what its earlier attempts under this leader left behind. */
export interface Tracked extends Entry {
  conflicts: number;
  /** Its requests get this many times the usual time. */
  patience: number;
  /** The poll that was awaited, if that wait has ended since the last attempt. */
  polled?: PollWait;
  /** An existence check has shown that the backend has the document, so the change goes out with its own version. */
  isKnownToExist?: boolean;
}

/** One try at pushing a change. Once the backend has answered, it holds what that answer has shown. */
export interface Attempt extends Turn, Shown {
  entry: Tracked;
  /** An earlier change, of any document, was still pending when it began. */
  overtaking: boolean;
}

/** The outcome of `work`. A failure is reported, and the change is tried again after its backoff. */
export const orBackOff = (
  { report }: Pick<Pusher, 'report'>,
  { order }: Tracked,
  work: () => ObservableInput<Outcome>,
): Observable<Outcome> =>
  defer(work).pipe(
    catchError((error?: SyncError) => {
      report.failed(error, order);
      return of<Outcome>({ next: 'backoff', error: error ?? {} });
    }),
  );
