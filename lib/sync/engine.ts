import type { IDBPDatabase } from 'idb';
import {
  defer,
  EMPTY,
  filter,
  finalize,
  fromEvent,
  ignoreElements,
  merge,
  mergeMap,
  repeat,
  retry,
  Subject,
  switchMap,
  takeUntil,
  tap,
  type Observable,
} from 'rxjs';
import { awake$ } from '../db/channel.js';
import { connectionOf } from '../db/connection.js';
import { lead, randomId, storedLease, webLock } from './leadership.js';
import type { Messages } from './messages.js';
import type { Settings } from './options.js';
import { createReporter, NOT_STARTED, problemOf, type Progress } from './progress.js';
import { createPull, type PullCallbacks } from './pull/pull.js';
import type { PushCallbacks } from './push/attempt.js';
import { createPush } from './push/push.js';
import { createTerm } from './term.js';
import { wait } from './wait.js';

export interface EngineInputs {
  db: IDBPDatabase;
  settings: Settings;
  messages: Messages;
  callbacks: PullCallbacks & PushCallbacks;
}

/** Pulls and pushes as the leader. Completes when another tab has the token, or `clear()` removed it. */
function runTerm({ db, settings, messages, callbacks }: EngineInputs, token: string): Observable<unknown> {
  let ended = false;
  let { progress } = messages;
  const report = createReporter(
    progress,
    () => settings.scheduler.now(),
    (update) => {
      if (ended) return;
      progress = update.progress ?? progress;
      messages.post(update);
    },
  );
  const term = createTerm(db, settings, token, report);
  const wake$ = new Subject<void>();
  const pull = createPull(term, wake$, callbacks);
  const push = createPush(term, wake$, pull, callbacks);
  term.ended$.subscribe(() => (ended = true));

  // Going offline polls too, so that the status shows it at once.
  const network$ =
    'addEventListener' in globalThis ? ['online', 'offline'].map((type) => fromEvent(globalThis, type)) : [];

  const cleared$ = connectionOf(db).commits$.pipe(
    filter((commit) => !!commit.cleared),
    tap(() => (progress = NOT_STARTED)),
  );

  const answers$ = messages.all$.pipe(
    mergeMap(({ hello, syncNow, progress: heard }) => {
      // The farewell of the previous leader may arrive after this one has spoken.
      if (!ended && (hello || heard?.state === 'stopped')) messages.post({ progress });
      if (!syncNow) return EMPTY;
      const wakeUp$ = defer(() => {
        wake$.next();
        return push.rested$;
      });
      // The polls first: after `wake$`, one that was failing would run twice.
      return merge(pull.now(), wakeUp$).pipe(
        tap({ complete: () => messages.post({ synced: syncNow, progress }) }),
      );
    }),
  );

  return merge(
    pull.run$,
    push.run$,
    answers$,
    merge(...network$).pipe(
      tap(() => {
        pull.trigger();
        wake$.next();
      }),
    ),
    defer(() => [report.event({ type: 'leading' })]),
  ).pipe(
    takeUntil(merge(term.ended$, cleared$)),
    finalize(() => {
      term.end();
      messages.post({ progress: { ...progress, state: 'stopped' } });
    }),
  );
}

/** Takes part in the election while subscribed, and syncs for all tabs whenever this one leads. Never errors. */
export function engine(inputs: EngineInputs): Observable<never> {
  const { db, settings, messages } = inputs;
  const { scheduler, backoff } = settings;
  const connection = connectionOf(db);

  const terms = (locked: boolean): Observable<unknown> =>
    defer(() => {
      const token = randomId();
      const term$ = defer(() => runTerm(inputs, token));
      return lead(term$, locked, storedLease(connection, token, scheduler), scheduler);
    }).pipe(
      retry({
        // Only storage fails here: the lease, or reading the outbox.
        delay(cause: unknown, count) {
          const error = problemOf(cause);
          const progress: Progress = { ...messages.progress, state: 'error', lastError: error };
          messages.post({ event: { type: 'error', error }, progress, synced: true });
          return wait(backoff(count), scheduler);
        },
      }),
      repeat({ delay: () => wait(backoff(0), scheduler) }),
    );

  return awake$.pipe(
    switchMap((awake) => (awake ? webLock(`synclane:${connection.id}`).pipe(switchMap(terms)) : EMPTY)),
    ignoreElements(),
    takeUntil(connection.closed$),
  );
}
