import {
  auditTime,
  catchError,
  concatMap,
  defer,
  EMPTY,
  endWith,
  filter,
  finalize,
  from,
  fromEvent,
} from 'rxjs';
import { ignoreElements, map, merge, mergeMap, of, takeUntil, tap, timer, type Observable } from 'rxjs';
import { connectionOf } from '../../db/connection.js';
import { RECORDS } from '../../outbox/records.js';
import { ageRecords } from '../../outbox/upkeep.js';
import type { Identity, Syncer } from '../documents/identity.js';
import { filesGate } from '../files/gate.js';
import { createLeadership, type Leadership } from '../leader/leadership.js';
import { pollNow } from '../leader/signals.js';
import { fetchDocument } from '../pull/fetch-document.js';
import { pull } from '../pull/pull.js';
import { createPush } from '../push/push.js';
import type { Message, Participant } from '../status/participant.js';
import { NOT_STARTED, problemOf, type Progress } from '../status/progress.js';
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

/** Does what a `syncNow` asks for, and emits what the answer adds: nothing, unless a document could not be fetched. */
function syncAsAsked(
  syncer: Syncer,
  pushIsIdle$: Observable<unknown>,
  only: Message['only'],
): Observable<Message> {
  const { signals, polledStores } = syncer;
  if (only?.key !== undefined) {
    return from(fetchDocument(syncer, { storeName: only.storeName, key: only.key })).pipe(
      map(() => ({})),
      catchError((error: unknown) => of({ problem: problemOf(error) })),
    );
  }
  const storeNames = polledStores.filter((name) => !only || name === only.storeName);
  const pushing$ = defer(() => {
    signals.wake$.next();
    return pushIsIdle$;
  });
  // The polls first: after `wake$`, one that was failing would run twice.
  return merge(pollNow(signals, storeNames), pushing$).pipe(ignoreElements(), endWith({}));
}

/** Pulls and pushes for all tabs. Completes when another tab has the token, or `clear()` removed it. */
export function syncAsLeader(participant: Candidate, isOurs: StoredLease['isOurs']): Observable<unknown> {
  const { id, db, settings, messages } = participant;
  // What the last leader's credentials met says nothing of this one's.
  let progress: Progress = { ...messages.progress, state: 'stopped' };

  const report = createReporter(progress, settings.scheduler, (update) => {
    if (leader.hasEnded()) return;
    progress = update.progress ?? progress;
    messages.post(update);
  });
  const leader = createLeadership(participant, isOurs, report);
  const syncer = { ...leader, identity: participant.identityFor(leader) };
  const push = createPush(syncer, settings.attachments ? [filesGate(syncer, settings.attachments)] : []);

  const answers$ = messages.all$.pipe(
    mergeMap(({ hello, syncNow, only, offer = id, progress: heard }) => {
      if (offer !== id && progress.state === 'unauthorized' && !leader.hasEnded()) {
        messages.post({ handOver: offer });
        return EMPTY;
      }
      // The farewell of the previous leader may arrive after this one has spoken.
      if (!leader.hasEnded() && (hello || heard?.state === 'stopped'))
        messages.post({ progress, failures: report.failures() });
      if (!syncNow) return EMPTY;
      return syncAsAsked(syncer, push.idle$, only).pipe(
        tap((answer) => messages.post({ ...answer, synced: syncNow, progress })),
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
