import { defer, distinctUntilChanged, map, Observable, of, Subject, take } from 'rxjs';
import { createTask, type Task } from '../../service/synclane.js';

/** When a fake's queries read again, and what becomes of queries and tasks once it has ended. */
export interface Lifetime {
  readonly ended: boolean;
  /** Emits at once and after each change, and completes at the end. */
  changes$: Observable<void>;
  changed(): void;
  /** Closes it, or with a failure loses it. */
  end(failure?: { error: unknown }): void;
  /** `source$` for as long as the database lasts. */
  during<T>(source$: Observable<T>): Observable<T>;
  /** The result of `read`, at once and whenever it differs. */
  query<T>(read: () => T, same?: (a: T, b: T) => boolean): Observable<T>;
  task<T>(work: () => Observable<T>): Task<T>;
  /** A task that has its result at once. */
  now<T>(work: () => T): Task<T>;
}

export function createLifetime(): Lifetime {
  const changed$ = new Subject<void>();
  const end$ = new Subject<never>();
  let ending: { error: unknown } | undefined;

  const changes$ = new Observable<void>((subscriber) => {
    // Listens first, since a subscriber may write when it gets its first value.
    if (!ending) subscriber.add(changed$.subscribe(subscriber));
    subscriber.next();
    if (ending) subscriber.complete();
  });

  const during = <T>(source$: Observable<T>): Observable<T> =>
    new Observable((subscriber) => {
      subscriber.add(end$.subscribe(subscriber));
      if (!subscriber.closed) source$.subscribe(subscriber);
    });

  function task<T>(work: () => Observable<T>): Task<T> {
    const outcome$ = defer(() => {
      if (ending) throw ending.error;
      return work().pipe(take(1));
    });
    return createTask(outcome$, { unheard: console.error });
  }

  return {
    get ended() {
      return !!ending;
    },
    changes$,
    changed: () => changed$.next(),
    end(failure) {
      if (ending) return;
      ending = failure ?? { error: new Error('The fake database is closed') };
      if (failure) end$.error(failure.error);
      else end$.complete();
      changed$.next();
      changed$.complete();
    },
    during,
    query: (read, same) => during(changes$.pipe(map(read), distinctUntilChanged(same))),
    task,
    now: (work) => task(() => of(work())),
  };
}
