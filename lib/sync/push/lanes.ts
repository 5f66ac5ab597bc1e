import { AsyncSubject, concatMap, defer, EMPTY, endWith, ignoreElements, map, Observable, of } from 'rxjs';
import { repeat, tap, type OperatorFunction, type SchedulerLike } from 'rxjs';
import { concatMapByKey } from '../../ordering/concat-map-by-key.js';
import { MinHeap } from '../../ordering/min-heap.js';
import { untilRetry, type Backoff } from '../options/backoff.js';
import type { AttemptKind, Health, Slots } from './slots.js';

/** A pending change without its value, which is read when its turn has come. */
export interface Entry {
  /** The change's id, which rises with time. */
  order: number;
  /** Its `documentId`. */
  document: string;
  /** From `laneOf`, as text. */
  lane?: string;
}

/** How an attempt ended, and when the next one is due. */
export interface Outcome extends Health {
  /**
   * - `done`: never; the change has left the outbox.
   * - `now`: at once.
   * - `requeue`: as if this attempt had not begun.
   * - `backoff`: after a wait that grows with each such outcome.
   * - `oldest`: when every earlier change, in any lane, has left the outbox.
   * - `{ after }`: when the earlier change with that id has left the outbox.
   * - an Observable: as the outcome says that it emits later.
   */
  next: 'done' | 'now' | 'requeue' | 'backoff' | 'oldest' | { after: number } | Observable<Outcome>;
}

export interface LaneInputs<T extends Entry> {
  /** Emits one outcome, and never errors. `overtaking` tells whether an earlier change is still pending. */
  attempt(entry: T, overtaking: boolean): Observable<Outcome>;
  slots: Slots;
  backoff: Backoff;
  /** Cuts a backoff short, though never a wait that the backend asked for. */
  wake$: Observable<unknown>;
  scheduler: SchedulerLike;
}

/** Attempts one change until it is done, and emits it then. Between attempts it holds no slot. */
function deliver<T extends Entry>(entry: T, backlog: Backlog, inputs: LaneInputs<T>): Observable<T> {
  const { attempt, slots, backoff, wake$, scheduler } = inputs;
  let kind: AttemptKind = 'first';
  let failures = 0;
  let lastOutcome: Outcome;

  /** Emits when the next attempt is due; completes empty if none is. */
  function pause({ next, error }: Outcome): Observable<unknown> {
    if (next !== 'requeue') kind = next === 'backoff' ? 'retry' : 'followUp';
    switch (next) {
      case 'done':
        return EMPTY;
      case 'now':
      case 'requeue':
        return of('now');
      case 'oldest':
        return backlog.whenOldest(entry.order);
      case 'backoff':
        return untilRetry({ backoff: backoff(failures++), retryAfter: error?.retryAfter }, wake$, scheduler);
      default:
        return 'after' in next ? backlog.whenSettled(next.after) : next.pipe(concatMap(pause));
    }
  }

  const attempt$ = defer(() => attempt(entry, !backlog.isOldest(entry.order)));
  return defer(() => slots.run(kind, entry.order, attempt$)).pipe(
    tap((outcome) => (lastOutcome = outcome)),
    ignoreElements(),
    repeat({ delay: () => pause(lastOutcome) }),
    tap({ complete: () => backlog.settle(entry) }),
    endWith(entry),
  );
}

/** Delivers changes in order within a lane, and lanes in parallel. Emits each change when it is done. */
export const inLanes =
  <T extends Entry>(inputs: LaneInputs<T>): OperatorFunction<T, T> =>
  (entries$) =>
    defer(() => {
      const backlog = new Backlog();
      return entries$.pipe(
        map((entry) => ({ entry, lane: backlog.admit(entry) })),
        // `groupBy` the lane, and `concatMap` within each group.
        concatMapByKey(
          ({ lane }) => lane,
          ({ entry }) => deliver(entry, backlog, inputs),
        ),
      );
    });

interface Unsettled {
  order: number;
  onOldest?(): void;
  settled$?: AsyncSubject<'settled'>;
}

/** The changes that have been read from the outbox and are not settled. */
class Backlog {
  readonly #unsettled = new Map<number, Unsettled>();
  readonly #byAge = new MinHeap<Unsettled>();
  readonly #documents = new Map<string, { lane: string; changes: number }>();

  /** Takes in the next change, and gives its lane. A document stays in its lane while it has pending changes. */
  admit({ order, document, lane = document }: Entry): string {
    const change: Unsettled = { order };
    this.#unsettled.set(order, change);
    this.#byAge.push(change);
    const pinned = this.#documents.get(document) ?? { lane, changes: 0 };
    pinned.changes++;
    this.#documents.set(document, pinned);
    return pinned.lane;
  }

  settle({ order, document }: Entry): void {
    const { settled$ } = this.#unsettled.get(order)!;
    this.#unsettled.delete(order);
    const pinned = this.#documents.get(document)!;
    pinned.changes--;
    if (pinned.changes === 0) this.#documents.delete(document);

    while (this.#byAge.size && !this.#unsettled.has(this.#byAge.peek()!.order)) this.#byAge.pop();
    settled$?.next('settled');
    settled$?.complete();
    this.#byAge.peek()?.onOldest?.();
  }

  isOldest(order: number): boolean {
    return this.#byAge.peek()?.order === order;
  }

  /** Emits once every earlier change, in any lane, is settled. */
  whenOldest(order: number): Observable<unknown> {
    return new Observable((subscriber) => {
      if (this.isOldest(order)) subscriber.next('oldest');
      else this.#unsettled.get(order)!.onOldest = () => subscriber.next('oldest');
    });
  }

  whenSettled(order: number): Observable<unknown> {
    const change = this.#unsettled.get(order);
    if (!change) return of('settled');
    change.settled$ ??= new AsyncSubject();
    return change.settled$;
  }
}
