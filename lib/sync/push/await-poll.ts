import { EMPTY, first, map, merge, of, take, takeUntil, type Observable } from 'rxjs';
import { wait } from '../backoff.js';
import { askForPolls, pollEndsOf } from '../leader/signals.js';
import type { Outcome } from './lanes.js';
import { later, type Attempt, type Pusher } from './pusher.js';

/** Where no store is polled, this much time stands in for a poll that shows that a deployment is over. */
const WAIT_WITHOUT_POLLS = 30_000;

/** The store whose poll shows best that a store's backend is there. A single key may be missing for good reason. */
export function witnessOf({ polledStores, settings }: Pusher, storeName: string): string | undefined {
  const candidates = polledStores.includes(storeName) ? [storeName, ...polledStores] : polledStores;
  const listedKeys = (name: string): IDBValidKey[] | undefined => settings.withoutKeyPath[name];
  return candidates.find((name) => !listedKeys(name)) ?? candidates.find((name) => listedKeys(name)?.length);
}

/**
 * Makes the next attempt wait until a poll of a store has succeeded or, if it `mayFail`, has ended. That attempt then
 * finds `reason` in `polledFor`.
 */
export function awaitPoll(
  attempt: Attempt,
  storeName: string | undefined,
  reason: string,
  { mayFail = false } = {},
): Outcome {
  const { signals, report, polledStores, settings, ended$ } = attempt.pusher;
  const retryAfter = (event$: Observable<unknown>): Observable<Outcome> =>
    event$.pipe(
      map(() => {
        attempt.entry.polledFor = reason;
        return { next: 'now' };
      }),
    );
  if (storeName === undefined) return { next: retryAfter(wait(WAIT_WITHOUT_POLLS, settings.scheduler)) };
  if (!polledStores.includes(storeName)) return { next: retryAfter(of('never polled')) };

  const ends$ = pollEndsOf(signals, storeName);
  // Polls that fail are tried again by their own backoff, however many changes wait for them.
  const isFailing = report.isFailing(storeName);
  const asking$ = isFailing ? EMPTY : askForPolls(signals, [storeName]);
  const polled$ = merge(ends$, asking$).pipe(first((step) => step === 'ended' || mayFail));
  return later(
    attempt,
    () => retryAfter(polled$),
    isFailing ? EMPTY : ends$.pipe(take(1), takeUntil(ended$)),
  );
}
