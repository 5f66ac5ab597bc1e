import { concat, ignoreElements, NEVER, race, timer, type Observable, type SchedulerLike } from 'rxjs';

/** How long to wait after this many earlier failures in a row, in milliseconds. */
export type Backoff = (failures: number) => number;

/** Doubles from `min` to `max`, less a random part of up to half, so that clients spread out. */
export const exponentialBackoff =
  (min: number, max: number): Backoff =>
  (failures) =>
    Math.min(max, min * 2 ** failures) * (1 - Math.random() / 2);

/** `timer`, but for waits that overflow the platform's timers (24 days), which would fire at once. */
export const wait = (ms: number, scheduler: SchedulerLike): Observable<unknown> =>
  ms >= 2 ** 31 ? NEVER : timer(ms, scheduler);

/** Emits when a failed request is due again. `wake$` cuts the backoff short, but never what the backend asked for. */
export function untilRetry(
  { backoff, retryAfter = 0 }: { backoff: number; retryAfter?: number },
  wake$: Observable<unknown>,
  scheduler: SchedulerLike,
): Observable<unknown> {
  const rest$ = race(wake$, wait(backoff - retryAfter, scheduler));
  return retryAfter > 0 ? concat(wait(retryAfter, scheduler).pipe(ignoreElements()), rest$) : rest$;
}
