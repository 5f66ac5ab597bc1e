import type { IDBPDatabase } from 'idb';
import { auditTime, EMPTY, filter, merge, startWith, Subject, switchMap, takeUntil, timer } from 'rxjs';
import type { Observable, SchedulerLike } from 'rxjs';
import { touchesBookkeeping, touchesChanges } from '../db/commits.js';
import { connectionOf } from '../db/connection.js';
import { reread } from '../db/reread.js';
import { DAY, tidy, type Leftovers } from './tidy.js';

/** Changes leave the outbox in bursts. */
const SETTLING_TIME = 1000;

/** Tidies at once, whenever `grown$` emits, and when what was left is due, until the database closes. */
export function keepTidy(
  db: IDBPDatabase,
  grown$: Observable<void>,
  cacheBytes: number,
  scheduler: SchedulerLike,
): void {
  const { commits$, closed$ } = connectionOf(db);
  const outboxChanged$ = commits$.pipe(
    filter((commit) => touchesChanges(commit) || touchesBookkeeping(commit)),
    auditTime(SETTLING_TIME, scheduler),
  );

  function whenDue({ isOverfull, nextExpiry }: Leftovers): Observable<unknown> {
    // A clock that was set back could ask for more than a timer can hold.
    const expiry$ = isFinite(nextExpiry)
      ? timer(Math.min(nextExpiry - scheduler.now(), DAY), scheduler)
      : EMPTY;
    return merge(expiry$, isOverfull ? outboxChanged$ : EMPTY);
  }

  const due$ = new Subject<unknown>();
  merge(grown$, due$)
    .pipe(
      startWith('opened'),
      // What fails is tidied the next time.
      reread(() => tidy(db, cacheBytes, scheduler.now()).catch(() => undefined)),
      filter(Boolean),
      switchMap(whenDue),
      takeUntil(closed$),
    )
    .subscribe(due$);
}
