import {
  concatMap,
  concatWith,
  filter,
  groupBy,
  ignoreElements,
  Observable,
  Subject,
  Subscription,
  tap,
  type ObservableInput,
  type ObservedValueOf,
  type Observer,
  type OperatorFunction,
} from 'rxjs';
import { checkKey, checkLimit } from './checks.js';
import { createSlots } from './slots.js';

/** Options of {@link concatMapByKey}. */
export interface ConcatMapByKeyOptions {
  /** How many items may run at once, over all keys. The oldest that may run goes next. Default: no limit. */
  concurrency?: number;
}

interface Item<T> {
  key: unknown;
  value: T;
  order: number;
  /** The next item of its batch. */
  next?: Item<T>;
  /** Ends its batch. Handed from item to item as they run. */
  endBatch?: () => void;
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
  type R = ObservedValueOf<O>;
  checkLimit('concurrency', concurrency);

  return (source) =>
    new Observable<R>((output) => {
      const items = new Subject<Item<T>>();
      let arrived = 0;
      let finished = 0;
      let end: Observer<never> | undefined;

      const completeIfDone = (): void => {
        if (finished === arrived) end?.complete();
      };

      const slots = createSlots<Item<T>, R>(concurrency, output, {
        work: ({ value, order }) => project(value, order) as ObservableInput<R>,
        done: (item) => {
          const { next, endBatch } = item;
          // The first item lives as long as its batch, and must not keep the finished ones alive.
          item.next = undefined;
          if (next) {
            next.endBatch = endBatch;
            slots.add(next);
          } else {
            endBatch!();
          }
          finished++;
          completeIfDone();
        },
      });

      // A group lasts exactly as long as its work, so it is freed at once and can never overlap its successor.
      items
        .pipe(groupBy((item) => item.key, { duration: (lane) => untracked(runLane(lane, slots.add)) }))
        .subscribe();

      source
        .pipe(
          tap((value) =>
            slots.update(() => items.next({ key: checkKey(keyOf(value)), value, order: arrived++ })),
          ),
          ignoreElements(),
          concatWith(
            new Observable<never>((subscriber) => {
              end = subscriber;
              completeIfDone();
            }),
          ),
        )
        .subscribe(output);
    });
}

/**
 * Runs one key's items, and emits when none is left. `concatMap` shifts its backlog off an array, which is slow
 * for a long one. So all that arrive while a batch runs are linked into the next batch, and its backlog is that one.
 */
function runLane<T>(lane: Observable<Item<T>>, run: (first: Item<T>) => void): Observable<void> {
  let lastWaiting: Item<T> | undefined;

  const opensBatch = (item: Item<T>): boolean => {
    const previous = lastWaiting;
    lastWaiting = item;
    if (previous) previous.next = item;
    return !previous;
  };

  const runBatch = (first: Item<T>): Observable<void> =>
    new Observable((batch) => {
      lastWaiting = undefined;
      first.endBatch = () => (lastWaiting ? batch.complete() : batch.next());
      run(first);
    });

  return lane.pipe(filter(opensBatch), concatMap(runBatch));
}

/**
 * Hides a subscription from `groupBy`, which would keep it in an array and search that whenever a group closes.
 * Nothing leaks: a lane holds no resource, as the slots own the running work.
 */
function untracked(duration: Observable<void>): Observable<void> {
  return Object.assign(new Observable<void>(), {
    subscribe(observer: Observer<void>): Subscription {
      duration.subscribe(observer);
      return Subscription.EMPTY;
    },
  });
}
