import { auditTime, concatMap, defer, EMPTY, filter, finalize, fromEvent, merge } from 'rxjs';
import { mergeMap, takeUntil, tap, timer, type Observable } from 'rxjs';
import { connectionOf } from '../../db/connection.js';
import { RECORDS } from '../../outbox/records.js';
import { ageRecords } from '../../outbox/upkeep.js';
import type { Identity } from '../documents/identity.js';
import { createLeadership, type Leadership } from '../leader/leadership.js';
import { pollNow } from '../leader/signals.js';
import { pull } from '../pull/pull.js';
import { createPush } from '../push/push.js';
import type { Participant } from '../status/participant.js';
import { NOT_STARTED } from '../status/progress.js';
import { createReporter } from '../status/reporter.js';
import type { StoredLease } from './lease.js';

/** A manager that may come to lead. */
export interface Candidate extends Participant {
  identityFor(leader: Leadership): Identity;
}

/** After the first requests, which it would hold up. */
const FIRST_AGING = 2000;
const AGING_INTERVAL = 3_600_000;
/** Thousands of changes may begin to wait in a moment. The other tabs hear of that only so often. */
const WAITS_POSTED_EVERY = 100;

/** Keeps the records of documents small, while subscribed. */
function aging({ db, settings: { scheduler }, write }: Leadership): Observable<unknown> {
  async function ageIfDue(): Promise<void> {
    const agedAt = (await RECORDS.agedAt.find(db)) ?? -Infinity;
    const isDue = Math.abs(scheduler.now() - agedAt) > AGING_INTERVAL / 2;
    if (isDue) await ageRecords((work) => write([], work), scheduler.now());
  }
  // What fails ages the next time.
  return timer(FIRST_AGING, AGING_INTERVAL, scheduler).pipe(concatMap(() => ageIfDue().catch(() => {})));
}

/** Going offline counts too, so that the status shows it at once. */
function networkChanges(): Observable<unknown> {
  if (!('addEventListener' in globalThis)) return EMPTY;
  return merge(fromEvent(globalThis, 'online'), fromEvent(globalThis, 'offline'));
}

/** Polls every store and tries every change. Completes when the polls have ended and the push is idle. */
function syncEverything(
  { signals, polledStores }: Leadership,
  pushIsIdle$: Observable<unknown>,
): Observable<unknown> {
  const pushing$ = defer(() => {
    signals.wake$.next();
    return pushIsIdle$;
  });
  // The polls first: after `wake$`, one that was failing would run twice.
  return merge(pollNow(signals, polledStores), pushing$);
}

/** Pulls and pushes for all tabs. Completes when another tab has the token, or `clear()` removed it. */
export function syncAsLeader(participant: Candidate, isOurs: StoredLease['isOurs']): Observable<unknown> {
  const { db, settings, messages } = participant;
  let { progress } = messages;

  const report = createReporter(progress, settings.scheduler, (update) => {
    if (leader.hasEnded()) return;
    progress = update.progress ?? progress;
    messages.post(update);
  });
  const leader = createLeadership(participant, isOurs, report);
  const syncer = { ...leader, identity: participant.identityFor(leader) };
  const push = createPush(syncer);

  const answers$ = messages.all$.pipe(
    mergeMap(({ hello, syncNow, progress: heard }) => {
      // The farewell of the previous leader may arrive after this one has spoken.
      if (!leader.hasEnded() && (hello || heard?.state === 'stopped'))
        messages.post({ progress, failures: report.failures() });
      if (!syncNow) return EMPTY;
      return syncEverything(leader, push.idle$).pipe(
        tap({ complete: () => messages.post({ synced: syncNow, progress }) }),
      );
    }),
  );
  const reconnects$ = networkChanges().pipe(
    tap(() => {
      leader.signals.pollWanted$.next(undefined);
      leader.signals.wake$.next();
    }),
  );
  const cleared$ = connectionOf(db).commits$.pipe(
    filter((commit) => !!commit.cleared),
    tap(() => (progress = NOT_STARTED)),
  );
  const waits$ = report.waitsChanged$.pipe(
    auditTime(WAITS_POSTED_EVERY, settings.scheduler),
    tap(() => messages.post({ failures: report.failures() })),
  );
  // Before the first polls begin, so that those count for a `syncNow()` which has been waiting for a leader.
  const announcement$ = defer(() => {
    for (const storeName of leader.polledStores) report.started(storeName);
    report.event({ type: 'leading' });
    return EMPTY;
  });

  return merge(answers$, reconnects$, waits$, announcement$, pull(syncer), push.run$, aging(leader)).pipe(
    takeUntil(merge(leader.ended$, cleared$)),
    finalize(() => {
      leader.end();
      messages.post({ progress: { ...progress, state: 'stopped' }, failures: new Map() });
    }),
  );
}
