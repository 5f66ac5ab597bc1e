import {
  concatMap,
  concatWith,
  filter,
  from,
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
  /** On the first item of a batch: the whole batch. */
  batch?: Item<T>[];
}

/** `concatMap` shifts its backlog off an array, which is slow for a long one. So a backlog waits in batches. */
const BATCH_SIZE = 1024;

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
      const slots = createSlots(concurrency, output);
      const items = new Subject<Item<T>>();
      let arrived = 0;
      let finished = 0;
      let end: Observer<never> | undefined;

      const completeIfDone = (): void => {
        if (finished === arrived) end?.complete();
      };

      const enqueue = ({ value, order }: Item<T>, done: () => void): void =>
        slots.add({
          order,
          work: () => project(value, order) as ObservableInput<R>,
          done: () => {
            done();
            finished++;
            completeIfDone();
          },
        });

      // A group lasts exactly as long as its work, so it is freed at once and can never overlap its successor.
      items
        .pipe(groupBy((item) => item.key, { duration: (lane) => untracked(runLane(lane, enqueue)) }))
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

/** Hands one key's items to `enqueue`, each when the one before is done. Emits when none is left. */
function runLane<T>(
  lane: Observable<Item<T>>,
  enqueue: (item: Item<T>, done: () => void) => void,
): Observable<void> {
  let unfinished = 0;
  let filling: Item<T>[] | undefined;

  const run = (item: Item<T>): Observable<void> =>
    new Observable((turn) => enqueue(item, () => (--unfinished ? turn.complete() : turn.next())));

  const opensBatch = (item: Item<T>): boolean => {
    if (!unfinished++) return true;
    if (!filling || filling.length === BATCH_SIZE) filling = item.batch = [];
    return filling.push(item) === 1;
  };

  return lane.pipe(
    filter(opensBatch),
    concatMap((item) => {
      if (item.batch === filling) filling = undefined;
      return item.batch ? from(item.batch).pipe(concatMap(run)) : run(item);
    }),
  );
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
