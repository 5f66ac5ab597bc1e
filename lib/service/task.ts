import { AsyncSubject, firstValueFrom, tap, type Observable } from 'rxjs';
import { delivered, NO_BOUNDARY, type Boundary } from './boundary.js';

/**
 * Work that has begun, whether or not anybody subscribes. It emits its result once and completes, also for late
 * subscribers, and it can be awaited. Unsubscribing does not undo it.
 */
export type Task<T> = Observable<T> & PromiseLike<T>;

/** Subscribes to `outcome$` now. A failure that reaches no subscriber is reported. */
export function createTask<T>(outcome$: Observable<T>, boundary: Boundary = NO_BOUNDARY): Task<T> {
  const result$ = new AsyncSubject<T>();
  let heard = false;

  async function reportIfUnheard(error: unknown): Promise<void> {
    // Two turns: a task can fail before it is returned, and `await` takes one turn to subscribe.
    await Promise.resolve();
    await Promise.resolve();
    if (!heard) boundary.report(error);
  }

  outcome$.pipe(tap({ error: (error: unknown) => void reportIfUnheard(error) })).subscribe(result$);
  const task$ = delivered(result$, boundary).pipe(tap({ error: () => (heard = true) }));
  const then: PromiseLike<T>['then'] = (onValue, onError) => firstValueFrom(task$).then(onValue, onError);
  return Object.assign(task$, { then });
}
