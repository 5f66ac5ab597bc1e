import {
  BehaviorSubject,
  catchError,
  defer,
  endWith,
  filter,
  ignoreElements,
  merge,
  of,
  race,
  repeat,
  startWith,
  tap,
  type Observable,
  type SchedulerLike,
} from 'rxjs';
import type { SyncError } from '../../backend/sync-error.js';
import { untilRetry, wait, type Backoff } from '../options/backoff.js';
import type { PollStep } from '../leader/signals.js';

export interface PollTiming {
  /** The rest after a poll that succeeded. */
  interval(): number;
  backoff: Backoff;
  /** Asks for a poll now. Any number of triggers during a poll cause one more. */
  trigger$: Observable<unknown>;
  /** Cuts the rest after a failure short. */
  wake$: Observable<unknown>;
  scheduler: SchedulerLike;
}

/** Subscribes to `poll$` now and again and again, never twice at once. Nothing shortens a wait that the backend asked for. */
export const polling = (
  poll$: Observable<unknown>,
  { interval, backoff, trigger$, wake$, scheduler }: PollTiming,
): Observable<PollStep> =>
  defer(() => {
    const wanted$ = new BehaviorSubject(false);
    const triggered$ = wanted$.pipe(filter(Boolean));
    let failures = 0;
    let rest$: Observable<unknown>;

    const once$ = defer(() => {
      wanted$.next(false);
      return poll$;
    }).pipe(
      ignoreElements(),
      tap({
        complete() {
          failures = 0;
          rest$ = race(triggered$, wait(interval(), scheduler));
        },
      }),
      endWith('ended' as const),
      catchError((error?: SyncError) => {
        const delays = { backoff: backoff(failures++), retryAfter: error?.retryAfter };
        rest$ = untilRetry(delays, race(triggered$, wake$), scheduler);
        return of({ error });
      }),
      startWith('started' as const),
    );

    return merge(
      trigger$.pipe(
        tap(() => wanted$.next(true)),
        ignoreElements(),
      ),
      once$.pipe(repeat({ delay: () => rest$ })),
    );
  });
