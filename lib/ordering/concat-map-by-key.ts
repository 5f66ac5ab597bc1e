import {
  concatWith,
  ignoreElements,
  Observable,
  tap,
  type ObservableInput,
  type ObservedValueOf,
  type Observer,
  type OperatorFunction,
} from 'rxjs';
import { checkKey, checkLimit } from './checks.js';
import { Lanes, type Item } from './lanes.js';
import { Slots } from './slots.js';

/** Options of {@link concatMapByKey}. */
export interface ConcatMapByKeyOptions {
  /** How many items may run at once, over all keys. The oldest that may run goes next. Default: no limit. */
  concurrency?: number;
}

/**
 * Like `concatMap` within each key and like `mergeMap` across keys: the items of one key run one at a time, in
 * order, while other keys run beside them. A key with nothing left to run takes no memory.
 *
 * An error ends the stream, and unsubscribing cancels everything.
 *
 * @param keyOf Gives an item's key. Keys are compared as in a `Map`, and an array is refused: encode it first.
 * @param project Gives an item's work when its turn has come. `index` is the item's position in the source.
 *
 * @example
 * edits$.pipe(concatMapByKey((edit) => edit.id, (edit) => save(edit), { concurrency: 6 }));
 */
export function concatMapByKey<T, O extends ObservableInput<unknown>>(
  keyOf: (value: T) => unknown,
  project: (value: T, index: number) => O,
  { concurrency = Infinity }: ConcatMapByKeyOptions = {},
): OperatorFunction<T, ObservedValueOf<O>> {
  type Result = ObservedValueOf<O>;
  checkLimit('concurrency', concurrency);

  return (source$) =>
    new Observable<Result>((output) => {
      let arrived = 0;
      let finished = 0;
      /** Set once the source has completed. */
      let end: Observer<never> | undefined;

      function completeIfDone(): void {
        if (finished === arrived) end?.complete();
      }

      // An item waits first for its turn within its key, and then for a slot.
      const lanes: Lanes<T> = new Lanes((item) => slots.add(item));
      const slots = new Slots<Item<T>, Result>(concurrency, output, {
        work: ({ value, order }) => project(value, order) as ObservableInput<Result>,
        done(item) {
          lanes.finish(item);
          finished++;
          completeIfDone();
        },
      });

      function admit(value: T): void {
        const item = { key: checkKey(keyOf(value)), value, order: arrived };
        arrived++;
        lanes.add(item);
      }

      const allDone$ = new Observable<never>((subscriber) => {
        end = subscriber;
        completeIfDone();
      });
      source$
        .pipe(
          tap((value) => slots.update(() => admit(value))),
          ignoreElements(),
          concatWith(allDone$),
        )
        .subscribe(output);
    });
}
