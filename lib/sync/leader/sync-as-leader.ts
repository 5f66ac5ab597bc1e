import {
  defer,
  EMPTY,
  filter,
  finalize,
  fromEvent,
  merge,
  mergeMap,
  takeUntil,
  tap,
  type Observable,
} from 'rxjs';
import { connectionOf } from '../../db/connection.js';
import { pruneHistories } from '../documents/foreign-changes.js';
import { pull } from '../pull/pull.js';
import { createPush } from '../push/push.js';
import { pollNow } from './signals.js';
import { NOT_STARTED } from '../status/progress.js';
import { createReporter } from '../status/reporter.js';
import { createLeadership, type Leadership } from './leadership.js';
import type { StoredLease } from './lease.js';
import type { Participant } from './participant.js';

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
export function syncAsLeader(participant: Participant, isOurs: StoredLease['isOurs']): Observable<unknown> {
  const { db, settings, messages } = participant;
  let { progress } = messages;

  const report = createReporter(progress, settings.scheduler, (update) => {
    if (leader.hasEnded()) return;
    progress = update.progress ?? progress;
    messages.post(update);
  });
  const leader = createLeadership(participant, isOurs, report);
  const push = createPush(leader);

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
  const announcement$ = defer(() => {
    report.event({ type: 'leading' });
    return EMPTY;
  });

  return merge(pull(leader), push.run$, pruneHistories(leader), answers$, reconnects$, announcement$).pipe(
    takeUntil(merge(leader.ended$, cleared$)),
    finalize(() => {
      leader.end();
      messages.post({ progress: { ...progress, state: 'stopped' }, failures: new Map() });
    }),
  );
}
