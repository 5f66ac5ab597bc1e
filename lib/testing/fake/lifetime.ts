import { defer, distinctUntilChanged, map, Observable, of, Subject, take } from 'rxjs';
import { createTask, type Task } from '../../service/task.js';

export const closedError = (): Error => new Error('The fake database is closed');

/** When a fake's queries read again, and what becomes of queries and tasks once it has ended. */
export class Lifetime {
  readonly #changed$ = new Subject<void>();
  readonly #queriesRead$ = new Subject<void>();
  readonly #end$ = new Subject<never>();
  /** Set once it has ended: what later calls fail with. */
  #refusal?: { error: unknown };

  /** Emits at once and after each change, and completes at the end. */
  readonly changes$ = new Observable<void>((subscriber) => {
    // Listens first, since a subscriber may write when it gets its first value.
    if (!this.hasEnded) subscriber.add(this.#changed$.subscribe(subscriber));
    subscriber.next();
    if (this.hasEnded) subscriber.complete();
  });

  /** Emits after each change, once the queries have emitted. */
  readonly queriesRead$: Observable<void> = this.#queriesRead$;

  get hasEnded(): boolean {
    return this.#refusal !== undefined;
  }

  /** Makes all queries read again. */
  changed(): void {
    this.#changed$.next();
    this.#queriesRead$.next();
  }

  close(): void {
    this.#end(closedError(), () => this.#end$.complete());
  }

  fail(error: unknown): void {
    this.#end(error, () => this.#end$.error(error));
  }

  /** `source$` for as long as the database lasts. */
  during<T>(source$: Observable<T>): Observable<T> {
    return new Observable((subscriber) => {
      subscriber.add(this.#end$.subscribe(subscriber));
      if (!subscriber.closed) source$.subscribe(subscriber);
    });
  }

  /** The result of `read`, at once and whenever it differs. */
  query<T>(read: () => T, same?: (a: T, b: T) => boolean): Observable<T> {
    return this.during(this.changes$.pipe(map(read), distinctUntilChanged(same)));
  }

  /** A task whose result is the first value of `work`. */
  task<T>(work: () => Observable<T>): Task<T> {
    const outcome$ = defer(() => {
      if (this.#refusal) throw this.#refusal.error;
      return work().pipe(take(1));
    });
    return createTask(outcome$);
  }

  /** A task that has its result at once. */
  now<T>(work: () => T): Task<T> {
    return this.task(() => of(work()));
  }

  #end(error: unknown, endQueries: () => void): void {
    if (this.hasEnded) return;
    this.#refusal = { error };
    endQueries();
    this.#changed$.next();
    this.#changed$.complete();
  }
}
