import { concatMap, filter, groupBy, Observable, Subject, type GroupedObservable } from 'rxjs';
import { untracked } from './untracked.js';

/** One value of the source, from its arrival until its work has ended. */
export interface Item<T> {
  readonly key: unknown;
  readonly value: T;
  /** Its position in the source. */
  readonly order: number;
  /** The next item of its batch. */
  next?: Item<T>;
  /** Ends its batch. Handed from item to item as they run. */
  endBatch?: () => void;
}

/**
 * Gives each item its turn once the earlier items of its key have finished: `groupBy` makes a lane for each key,
 * and `concatMap` runs it. A group costs several times what an item does, and most keys never have two items at
 * once. So a key's only item runs without one, and becomes the first of a lane if a second arrives meanwhile.
 */
export class Lanes<T> {
  /** The keys that have work: their only item, or a note that they have a lane. */
  readonly #busy = new Map<unknown, Item<T> | 'has a lane'>();
  readonly #queued$ = new Subject<Item<T>>();

  /** `run` is called when an item's turn has come. It must answer with `finish`, after it has returned. */
  constructor(private readonly run: (item: Item<T>) => void) {
    // A group lasts exactly as long as its work, so it is freed at once and can never overlap its successor.
    this.#queued$
      .pipe(groupBy((item) => item.key, { duration: (lane$) => untracked(this.#runLane(lane$)) }))
      .subscribe();
  }

  add(item: Item<T>): void {
    const ahead = this.#busy.get(item.key);
    if (ahead === undefined) {
      this.#busy.set(item.key, item);
      this.run(item);
      return;
    }
    if (ahead !== 'has a lane') {
      this.#queued$.next(ahead);
      this.#busy.set(item.key, 'has a lane');
    }
    this.#queued$.next(item);
  }

  finish(item: Item<T>): void {
    const { next, endBatch } = item;
    // The first item lives as long as its batch, and must not keep the finished ones alive.
    item.next = undefined;
    if (next) {
      next.endBatch = endBatch;
      this.run(next);
    } else if (endBatch) {
      endBatch();
    } else {
      this.#busy.delete(item.key);
    }
  }

  /**
   * Runs one key's items, and emits when none is left. `concatMap` shifts its backlog off an array, which is slow
   * for a long one. So all that arrive while a batch runs are linked into the next batch, and its backlog is that one.
   */
  #runLane(lane$: GroupedObservable<unknown, Item<T>>): Observable<void> {
    let lastWaiting: Item<T> | undefined;

    const opensBatch = (item: Item<T>): boolean => {
      const previous = lastWaiting;
      lastWaiting = item;
      if (previous) previous.next = item;
      return previous === undefined;
    };

    const runBatch = (first: Item<T>): Observable<void> =>
      new Observable((batch) => {
        lastWaiting = undefined;
        first.endBatch = (): void => {
          if (lastWaiting) return batch.complete();
          this.#busy.delete(lane$.key);
          batch.next();
        };
        const isRunningAlready = this.#busy.get(lane$.key) === first;
        if (!isRunningAlready) this.run(first);
      });

    return lane$.pipe(filter(opensBatch), concatMap(runBatch));
  }
}
