import { AsyncSubject, firstValueFrom, Observable } from 'rxjs';

/**
 * Work that has begun, whether or not anybody subscribes. It emits its result once and completes, also for late
 * subscribers, and it can be awaited. Unsubscribing does not undo it.
 */
export type Task<T> = Observable<T> & PromiseLike<T>;

export interface TaskHooks {
  /** Runs each delivery to a subscriber. */
  deliver?(notify: () => void): void;
  /** Gets a failure that reached no subscriber. */
  unheard?(error: unknown): void;
}

export function createTask<T>(outcome$: Observable<T>, { deliver, unheard }: TaskHooks = {}): Task<T> {
  const result$ = new AsyncSubject<T>();
  let heard = false;
  outcome$.subscribe({
    next: (value) => result$.next(value),
    complete: () => result$.complete(),
    error(error: unknown) {
      result$.error(error);
      // Two turns: a task can fail before it is returned, and `await` takes one turn to subscribe.
      void Promise.resolve()
        .then()
        .then(() => heard || unheard?.(error));
    },
  });
  const task$ = new Observable<T>((subscriber) =>
    delivered(result$, deliver).subscribe({
      next: (value) => subscriber.next(value),
      complete: () => subscriber.complete(),
      error(error: unknown) {
        heard = true;
        subscriber.error(error);
      },
    }),
  );
  const then: PromiseLike<T>['then'] = (onValue, onError) => firstValueFrom(task$).then(onValue, onError);
  return Object.assign(task$, { then });
}

/** `source$`, with each notification made through `deliver`. */
export const delivered = <T>(source$: Observable<T>, deliver: TaskHooks['deliver']): Observable<T> =>
  deliver
    ? new Observable((subscriber) =>
        source$.subscribe({
          next: (value) => deliver(() => subscriber.next(value)),
          error: (error: unknown) => deliver(() => subscriber.error(error)),
          complete: () => deliver(() => subscriber.complete()),
        }),
      )
    : source$;
