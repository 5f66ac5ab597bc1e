import { Observable } from 'rxjs';

/** The line between the app and the database. With zone.js, only the app's side may be in Angular's zone. */
export interface Boundary {
  /** Runs work on the database's side. */
  outside<T>(work: () => T): T;
  /** Runs a delivery to a subscriber on the app's side. */
  inside(notify: () => void): void;
  /** Gets a failed open, and each failed task that nobody listens to. */
  report(error: unknown): void;
}

/** For a framework that needs no such line. */
export const NO_BOUNDARY: Boundary = {
  outside: (work) => work(),
  inside: (notify) => notify(),
  report: (error) => console.error(error),
};

/** `source$`, with each notification made on the app's side. */
export const delivered = <T>(source$: Observable<T>, { inside }: Boundary): Observable<T> =>
  new Observable((subscriber) =>
    source$.subscribe({
      next: (value) => inside(() => subscriber.next(value)),
      error: (error: unknown) => inside(() => subscriber.error(error)),
      complete: () => inside(() => subscriber.complete()),
    }),
  );
