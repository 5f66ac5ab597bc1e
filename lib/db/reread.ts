import { defer, exhaustMap, repeat, tap, EMPTY, of, type ObservableInput, type OperatorFunction } from 'rxjs';

/** Reads on each trigger, never twice at once. Any number of triggers during a read cause one more read. */
export const reread =
  <T>(read: () => ObservableInput<T>): OperatorFunction<unknown, T> =>
  (trigger$) =>
    defer(() => {
      let stale = false;
      const read$ = defer(() => {
        stale = false;
        return read();
      });
      return trigger$.pipe(
        tap(() => (stale = true)),
        exhaustMap(() => read$.pipe(repeat({ delay: () => (stale ? of(0) : EMPTY) }))),
      );
    });
