import {
  concatMap,
  concatWith,
  defer,
  EMPTY,
  ignoreElements,
  map,
  Observable,
  of,
  race,
  repeat,
  tap,
  type OperatorFunction,
  type SchedulerLike,
} from 'rxjs';
import { concatMapByKey } from '../../ordering/concat-map-by-key.js';
import { MinHeap } from '../../ordering/min-heap.js';
import { wait } from '../wait.js';
import { Queue, type Gate, type Health } from './gate.js';

/** A pending change without its value, which is read when its turn has come. */
export interface Entry {
  /** Its key in the outbox, which rises with time. */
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
   * - `backoff`: after a wait that grows with each such outcome.
   * - `oldest`: when every earlier change, in any lane, has left the outbox.
   * - an Observable: as the outcome says that it emits later.
   */
  next: 'done' | 'now' | 'backoff' | 'oldest' | Observable<Outcome>;
}

export interface LaneInputs<T extends Entry> {
  /** Emits one outcome, and never errors. `overtaking` tells whether an earlier change is still pending. */
  attempt(entry: T, overtaking: boolean): Observable<Outcome>;
  gate: Gate;
  backoff(failures: number): number;
  /** Cuts a backoff short, though never a `Retry-After`. */
  wake$: Observable<unknown>;
  scheduler: SchedulerLike;
}

/** Attempts each change until it is done, in order within a lane. Emits each change then. */
export const inLanes =
  <T extends Entry>({ attempt, gate, backoff, wake$, scheduler }: LaneInputs<T>): OperatorFunction<T, T> =>
  (entries$) =>
    defer(() => {
      interface Place {
        order: number;
        entry: T;
        pin: { lane: string; pending: number };
        done?: boolean;
        onOldest?(): void;
      }
      const unsettled = new MinHeap<Place>();
      // A document stays in its lane while it has pending changes, even if `laneOf` would move it.
      const pins = new Map<string, Place['pin']>();

      function admit(entry: T): Place {
        const { order, document, lane = document } = entry;
        const pin = pins.get(document) ?? { lane, pending: 0 };
        pins.set(document, pin);
        pin.pending++;
        const place = { order, entry, pin };
        unsettled.push(place);
        return place;
      }

      function settle(place: Place): void {
        place.done = true;
        if (!--place.pin.pending) pins.delete(place.entry.document);
        while (unsettled.peek()?.done) unsettled.pop();
        unsettled.peek()?.onOldest?.();
      }

      function deliver(place: Place): Observable<T> {
        const isOldest = (): boolean => unsettled.peek() === place;
        let queue = Queue.Fresh;
        let failures = 0;
        let outcome: Outcome;

        /** Emits when the next attempt is due; completes empty if none is. Holds no request slot. */
        function pause({ next, error }: Outcome): Observable<unknown> {
          queue = next === 'backoff' ? Queue.Retry : Queue.FollowUp;
          if (next === 'done') return EMPTY;
          if (next === 'now' || (next === 'oldest' && isOldest())) return of(0);
          if (next === 'oldest') return new Observable((due) => void (place.onOldest = () => due.next(0)));
          if (next !== 'backoff') return next.pipe(concatMap(pause));
          const ordered = error?.retryAfter ?? 0;
          const rest$ = race(wake$, wait(backoff(failures++) - ordered, scheduler));
          return ordered > 0 ? wait(ordered, scheduler).pipe(ignoreElements(), concatWith(rest$)) : rest$;
        }

        const attempt$ = defer(() => attempt(place.entry, !isOldest()));
        return defer(() => gate.run(queue, place.order, attempt$)).pipe(
          tap((latest) => (outcome = latest)),
          ignoreElements(),
          repeat({ delay: () => pause(outcome) }),
          concatWith(
            defer(() => {
              settle(place);
              return [place.entry];
            }),
          ),
        );
      }

      return entries$.pipe(
        map(admit),
        concatMapByKey(({ pin }) => pin.lane, deliver),
      );
    });
