import {
  catchError,
  combineLatest,
  concat,
  distinctUntilChanged,
  filter,
  ignoreElements,
  map,
  merge,
  NEVER,
  of,
  ReplaySubject,
  share,
  takeUntil,
  tap,
  type Observable,
} from 'rxjs';
import { connectionOf } from '../../db/connection.js';
import { isEqual } from '../../protocol/values.js';
import type { SyncStatus } from './events.js';
import { watchAccount } from './account.js';
import { followOutbox, type LeaderState, type Participant } from './participant.js';
import { watchPendingCount } from './pending.js';
import { problemOf, statusOf } from './progress.js';
import { allPulledAt, polledStoresOf } from './pulled.js';

/** What the leader last said. It is asked whenever this tab may have missed something. */
export function watchLeader({ db, messages }: Participant): Observable<LeaderState> {
  const askLeader = (): void => messages.post({ hello: true });
  const heard$ = messages.all$.pipe(filter(({ progress, failures }) => !!(progress ?? failures)));
  const asked$ = of('subscribed').pipe(tap(askLeader));
  // A commit of no particular database means that the page has slept.
  const wakings$ = connectionOf(db).commits$.pipe(filter((commit) => commit.database === undefined));
  return merge(heard$, asked$, wakings$.pipe(tap(askLeader), ignoreElements())).pipe(
    map(() => ({ progress: messages.progress, failures: messages.failures })),
  );
}

/** The leader's progress with what this tab reads from the outbox. Ends on `closed`. */
export function watchStatus(participant: Participant): Observable<SyncStatus> {
  const { db, settings, messages } = participant;
  const { closed$ } = connectionOf(db);
  let lastCount = 0;

  const stored$ = combineLatest({
    pending: watchPendingCount(db, settings.scheduler).pipe(tap((count) => (lastCount = count))),
    lastSyncAt: followOutbox(
      db,
      (commit) => !!commit.cleared,
      () => allPulledAt(db, polledStoresOf(participant)),
    ),
    accountProblem: watchAccount(participant),
  }).pipe(
    // A read fails when the connection is lost, which `closed$` is about to say.
    catchError(() => NEVER),
  );
  const open$ = combineLatest([watchLeader(participant), stored$]).pipe(
    map(([{ progress }, stored]) => statusOf(progress, stored)),
    takeUntil(closed$),
  );
  const end$ = closed$.pipe(
    map((error) =>
      statusOf(
        { ...messages.progress, state: 'closed', lastError: error && problemOf(error) },
        { pending: lastCount },
      ),
    ),
  );

  return concat(open$, end$).pipe(
    distinctUntilChanged((a, b) => isEqual(a, b)),
    share({ connector: () => new ReplaySubject(1) }),
  );
}
