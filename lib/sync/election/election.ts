import {
  catchError,
  combineLatest,
  defer,
  distinctUntilChanged,
  filter,
  map,
  merge,
  of,
  EMPTY,
  ignoreElements,
  repeat,
  retry,
  startWith,
  switchMap,
  take,
  takeUntil,
  Observable,
} from 'rxjs';
import { awake$ } from '../../db/channel.js';
import { connectionOf } from '../../db/connection.js';
import { randomId } from '../../protocol/random-id.js';
import { wait } from '../options/backoff.js';
import { claimDatabase, watchAccount } from '../status/account.js';
import { problemOf, type Progress } from '../status/progress.js';
import { lead, storedLease } from './lease.js';
import { syncAsLeader, type Candidate } from './sync-as-leader.js';

/** Emits true when it holds the Web Lock, until unsubscribed; or false where there are no Web Locks. */
const webLock = (name: string): Observable<boolean> =>
  new Observable((subscriber) => {
    const locks = globalThis.navigator?.locks;
    if (!locks) return subscriber.next(false);
    const controller = new AbortController();
    const hold = (): Promise<void> =>
      new Promise((release) => {
        subscriber.add(() => release());
        subscriber.next(true);
      });
    locks.request(name, { signal: controller.signal }, hold).catch(() => subscriber.next(false));
    return () => controller.abort();
  });

/** `leading$`, unless the database has become another account's since this tab last looked. */
function asOwner(participant: Candidate, leading$: Observable<unknown>): Observable<unknown> {
  if (participant.settings.account === undefined) return leading$;
  return defer(() => claimDatabase(participant)).pipe(switchMap((problem) => (problem ? EMPTY : leading$)));
}

/** Leads whenever the lease can be had, again and again. */
function standForLeader(participant: Candidate, hasWebLock: boolean): Observable<unknown> {
  const { db, messages } = participant;
  const { scheduler, backoff } = participant.settings;
  return defer(() => {
    const lease = storedLease(db, randomId(), scheduler);
    const leading$ = asOwner(
      participant,
      defer(() => syncAsLeader(participant, lease.isOurs)),
    );
    return lead(leading$, hasWebLock, lease, scheduler);
  }).pipe(
    retry({
      // Only storage fails here: the lease, or reading the outbox.
      delay(cause: unknown, count) {
        const error = problemOf(cause);
        const progress: Progress = { ...messages.progress, state: 'error', lastError: error };
        messages.post({ event: { type: 'error', error }, progress, synced: true, problem: error });
        return wait(backoff(count), scheduler);
      },
    }),
    repeat({ delay: () => wait(backoff(0), scheduler) }),
  );
}

/** Long enough for another tab to take the lease. */
const STANDING_BACK = 3000;

/** True from when the leader makes way for another manager, until that one leads. */
function standingBack({ id, messages, settings }: Candidate): Observable<boolean> {
  const newLeader$ = messages.all$.pipe(filter(({ event }) => event?.type === 'leading'));
  const untilTaken$ = merge(newLeader$, wait(STANDING_BACK, settings.scheduler)).pipe(
    take(1),
    map(() => false),
    startWith(true),
  );
  return messages.all$.pipe(
    map(({ handOver }) => handOver),
    filter(Boolean),
    switchMap((chosen) => (chosen === id ? of(false) : untilTaken$)),
    startWith(false),
    distinctUntilChanged(),
  );
}

/** Takes part in the election while subscribed, and syncs for all tabs whenever this one leads. Never errors. */
export function takePart(participant: Candidate): Observable<never> {
  const { id, closed$ } = connectionOf(participant.db);
  const standing$ = webLock(`synclane:${id}`).pipe(switchMap((held) => standForLeader(participant, held)));
  const mayLead$ = watchAccount(participant).pipe(
    map((problem) => problem === undefined),
    distinctUntilChanged(),
    // Reading fails only when the connection is lost.
    catchError(() => of(false)),
  );
  return combineLatest([awake$, mayLead$, standingBack(participant)]).pipe(
    switchMap(([awake, mayLead, standsBack]) => (awake && mayLead && !standsBack ? standing$ : EMPTY)),
    ignoreElements(),
    takeUntil(closed$),
  );
}
