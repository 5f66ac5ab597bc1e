import {
  combineLatest,
  concat,
  defer,
  distinctUntilChanged,
  endWith,
  filter,
  firstValueFrom,
  ignoreElements,
  map,
  merge,
  ReplaySubject,
  share,
  takeUntil,
  tap,
  catchError,
  NEVER,
  type Observable,
} from 'rxjs';
import { connectionOf } from '../db/connection.js';
import { OUTBOX } from '../db/schema.js';
import { isEqual } from '../protocol/values.js';
import type { EngineInputs } from './engine.js';
import type { SyncStatus } from './events.js';
import { randomId } from './leadership.js';
import { pendingCount } from './outbox-queries.js';
import { problemOf, type Progress } from './progress.js';

const statusOf = (progress: Progress, pending: number): SyncStatus => ({
  ...progress,
  state: progress.state === 'idle' && pending ? 'syncing' : progress.state,
  pending,
});

/** The leader's progress with this tab's count of the outbox. Ends on `closed`. */
export function watchStatus({ db, settings, messages }: EngineInputs): Observable<SyncStatus> {
  const { closed$, commits$ } = connectionOf(db);
  let count = 0;

  const progress$ = merge(
    messages.all$.pipe(
      map(({ progress }) => progress),
      filter(Boolean),
    ),
    defer(() => {
      messages.post({ hello: true });
      return [messages.progress];
    }),
    // A page that has slept missed what the leader said.
    commits$.pipe(
      tap(({ database }) => database ?? messages.post({ hello: true })),
      ignoreElements(),
    ),
  );
  const pending$ = pendingCount(db, settings.scheduler).pipe(
    tap((pending) => (count = pending)),
    // A count fails when the connection is lost, which `closed$` is about to say.
    catchError(() => NEVER),
  );
  const end$ = closed$.pipe(
    map((error) =>
      statusOf({ ...messages.progress, state: 'closed', lastError: error && problemOf(error) }, count),
    ),
  );

  return concat(combineLatest([progress$, pending$], statusOf).pipe(takeUntil(closed$)), end$).pipe(
    distinctUntilChanged((a, b) => isEqual(a, b)),
    share({ connector: () => new ReplaySubject(1) }),
  );
}

/** Asks the leader to sync now, and resolves to the status after that. `sync$` makes sure that there is a leader. */
export async function syncNow(
  { db, messages }: EngineInputs,
  sync$: Observable<unknown>,
  status$: Observable<SyncStatus>,
): Promise<SyncStatus> {
  const id = randomId();
  const ask = (): void => messages.post({ syncNow: id });
  const answered$ = messages.all$.pipe(
    tap(({ event }) => {
      // A new leader has not heard the question.
      if (event?.type === 'leading') ask();
    }),
    filter(({ synced }) => synced === id || synced === true),
  );
  const asking$ = defer(() => [ask()]).pipe(ignoreElements());
  const reached$ = merge(answered$, asking$, sync$.pipe(ignoreElements(), endWith(0))).pipe(
    map(() => messages.progress),
  );
  const progress = await firstValueFrom(reached$);
  try {
    return statusOf(progress, await db.count(OUTBOX));
  } catch {
    // The connection has closed.
    return firstValueFrom(status$);
  }
}
