import { concatMap, defer, EMPTY, endWith, ignoreElements, map, of, repeat, tap } from 'rxjs';
import type { Observable, OperatorFunction, SchedulerLike } from 'rxjs';
import { concatMapByKey } from '../../ordering/concat-map-by-key.js';
import { untilRetry, type Backoff } from '../backoff.js';
import { Backlog, type Entry } from './backlog.js';
import type { AttemptKind, Health, Slots } from './slots.js';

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
