import {
  catchError,
  combineLatest,
  concat,
  defer,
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
import type { SyncStatus } from '../events.js';
import type { Participant } from '../leader/participant.js';
import { watchPendingCount } from './pending.js';
import { problemOf, statusOf, type Progress } from './progress.js';

/** What the leader last said of its progress. It is asked whenever this tab may have missed something. */
export function watchProgress({ db, messages }: Participant): Observable<Progress> {
  const askLeader = (): void => messages.post({ hello: true });
  const heard$ = messages.all$.pipe(
    map(({ progress }) => progress),
    filter(Boolean),
  );
  const known$ = defer(() => {
    askLeader();
    return of(messages.progress);
  });
  // A commit of no particular database means that the page has slept.
  const wakings$ = connectionOf(db).commits$.pipe(filter((commit) => commit.database === undefined));
  return merge(heard$, known$, wakings$.pipe(tap(askLeader), ignoreElements()));
}

/** The leader's progress with this tab's count of the outbox. Ends on `closed`. */
export function watchStatus(participant: Participant): Observable<SyncStatus> {
  const { db, settings, messages } = participant;
  const { closed$ } = connectionOf(db);
  let lastCount = 0;

  const pending$ = watchPendingCount(db, settings.scheduler).pipe(
    tap((count) => (lastCount = count)),
    // A count fails when the connection is lost, which `closed$` is about to say.
    catchError(() => NEVER),
  );
  const open$ = combineLatest([watchProgress(participant), pending$], statusOf).pipe(takeUntil(closed$));
  const end$ = closed$.pipe(
    map((error) =>
      statusOf({ ...messages.progress, state: 'closed', lastError: error && problemOf(error) }, lastCount),
    ),
  );

  return concat(open$, end$).pipe(
    distinctUntilChanged((a, b) => isEqual(a, b)),
    share({ connector: () => new ReplaySubject(1) }),
  );
}
