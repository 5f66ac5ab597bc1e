import { concatMap, defer, finalize, mergeAll, Observable, share, Subject } from 'rxjs';

/** Runs `job$` in its turn. Callers with the same id share one run, which ends when the last of them unsubscribes. */
export type Queue<T> = (id: string, job$: Observable<T>) => Observable<T>;

/** A queue that runs so many jobs at a time, in the order in which they were asked for. */
export function createQueue<T>(concurrency: number): Queue<T> {
  const turns$ = new Subject<Observable<unknown>>();
  turns$.pipe(mergeAll(concurrency)).subscribe();
  const runs = new Map<string, Observable<T>>();

  const inTurn = (job$: Observable<T>): Observable<T> =>
    new Observable((subscriber) => {
      const turn$ = new Observable<never>((turn) => {
        subscriber.add(() => turn.complete());
        if (!subscriber.closed) job$.subscribe(subscriber);
      });
      // Not at once: many turns that were given up would otherwise end within each other, and overflow the stack.
      turns$.next(defer(async () => {}).pipe(concatMap(() => turn$)));
    });

  return (id, job$) =>
    defer(() => {
      if (!runs.has(id)) {
        const run$ = inTurn(job$).pipe(
          finalize(() => runs.delete(id)),
          share(),
        );
        runs.set(id, run$);
      }
      return runs.get(id)!;
    });
}
