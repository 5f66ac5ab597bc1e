import { Observable, Subscription, type Observer } from 'rxjs';

/**
 * Hides the subscription to a group's duration from `groupBy`, which would keep it in an array and search that
 * whenever a group closes: quadratic time for many open groups. The duration must hold no resource, as nothing
 * unsubscribes from it early. This leans on how `groupBy` subscribes, so untracked.spec.ts fails if that changes.
 */
export function untracked(duration$: Observable<void>): Observable<void> {
  return Object.assign(new Observable<void>(), {
    subscribe(observer: Observer<void>): Subscription {
      duration$.subscribe(observer);
      return Subscription.EMPTY;
    },
  });
}
