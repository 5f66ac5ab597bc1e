import { BehaviorSubject, Observable, type SchedulerLike, type Subscription } from 'rxjs';
import { MinHeap } from '../../ordering/min-heap.js';
import { wait } from '../wait.js';

/** What an attempt showed of the backend. Without `reached` or `error`, it made no request. */
export interface Health {
  /** The backend gave a verdict on the change. */
  reached?: boolean;
  /** A failure that is worth retrying. */
  error?: { status?: number; retryAfter?: number };
}

/**
 * Attempts wait in three queues. Changes that never failed and changes that did are slowed down separately, so that
 * documents which always fail cannot starve new ones. Attempts that go on where a reply left off are never slowed.
 */
export enum Queue {
  Fresh,
  Retry,
  FollowUp,
}

/** After this many failures in a row a queue only sends probes, in rounds that back off. */
const TRIP = 6;
const PROBES = [4, 2];
/** How many fresh attempts wait before the outbox is no longer read ahead. */
const READ_AHEAD = 500;

interface Ticket {
  order: number;
  start(): void;
}

interface Breaker {
  tickets: MinHeap<Ticket>;
  /** How many more attempts may start. Infinite unless tripped. */
  credit: number;
  failures: number;
  round: number;
  timer?: Subscription;
}

export interface Gate {
  /** Runs an attempt when a slot is free, the lowest `order` first. */
  run<T extends Health>(queue: Queue, order: number, attempt$: Observable<T>): Observable<T>;
  /** Forgets all failures. */
  reset(): void;
  /** Whether more changes are welcome. It can change whenever `running$` emits. */
  hasRoom(): boolean;
  /** How many attempts run. */
  running$: BehaviorSubject<number>;
}

export interface GateOptions {
  capacity: number;
  /** Further slots, while the backend's last answer was no failure. */
  spare?: number;
  backoff(failures: number): number;
  scheduler: SchedulerLike;
}

/** Hands out request slots. `lifetime` ends its timers and attempts. */
export function createGate(
  { capacity, spare = 0, backoff, scheduler }: GateOptions,
  lifetime: Subscription,
): Gate {
  const closed = { credit: Infinity, failures: 0, round: 0, timer: undefined };
  const queues = [0, 1, 2].map((): Breaker => ({ tickets: new MinHeap(), ...closed }));
  const running$ = new BehaviorSubject(0);
  let running = 0;
  let slots = capacity;
  let turns = 0;
  let pumping = false;

  function pump(): void {
    if (pumping) return;
    pumping = true;
    while (running < slots && !lifetime.closed) {
      const [next] = queues
        .filter(({ tickets, credit }) => tickets.size && credit > 0)
        .sort((a, b) => a.tickets.peek()!.order - b.tickets.peek()!.order);
      if (!next) break;
      next.credit--;
      running++;
      next.tickets.pop()!.start();
    }
    pumping = false;
    running$.next(running);
  }

  function reset(): void {
    for (const breaker of queues) {
      breaker.timer?.unsubscribe();
      Object.assign(breaker, closed);
    }
  }

  /** Samples the whole backlog, so that a good document is found behind many that fail. */
  function spreadProbes({ tickets }: Breaker): void {
    const waiting = Array.from({ length: tickets.size }, () => tickets.pop()!);
    const [probes, last] = [PROBES[Queue.Fresh] - 1, waiting.length - 1];
    for (let i = 0; i <= probes && last >= 0; i++)
      waiting[Math.round((i * last) / probes)].order = -1 / (i + 1);
    for (const ticket of waiting) tickets.push(ticket);
  }

  function slowDown(queue: Queue, retryAfter = 0): void {
    const breaker = queues[queue];
    if (breaker.credit === Infinity) breaker.credit = 0;
    if (breaker.credit > 0 || breaker.timer) return;
    breaker.timer = wait(Math.max(backoff(breaker.round++), retryAfter), scheduler).subscribe(() => {
      breaker.timer = undefined;
      breaker.credit = PROBES[queue];
      if (queue === Queue.Fresh && capacity > 1) spreadProbes(breaker);
      pump();
    });
    lifetime.add(breaker.timer);
  }

  function record(queue: Queue, { reached, error }: Health): void {
    if (reached || error) slots = capacity + (reached ? spare : 0);
    if (reached) reset();
    else if (!error) queues[queue].credit++;
    else if (error.status === 401) [Queue.Fresh, Queue.Retry].forEach((each) => slowDown(each));
    else if (queue !== Queue.FollowUp && (++queues[queue].failures >= TRIP || queues[queue].round)) {
      slowDown(queue, error.retryAfter);
    }
  }

  return {
    run: (queue, order, attempt$) =>
      new Observable((subscriber) => {
        const start = (): void =>
          lifetime.add(
            attempt$.subscribe((outcome) => {
              record(queue, outcome);
              // Before the slot is free, so that the lane's next attempt competes for it by its age.
              subscriber.next(outcome);
              subscriber.complete();
              running--;
              pump();
            }),
          );
        // While only probes go out, the lanes take turns.
        const rotating = queue === Queue.Retry && queues[queue].round;
        queues[queue].tickets.push({ order: rotating ? 2 ** 52 + turns++ : order, start });
        pump();
      }),
    reset() {
      reset();
      pump();
    },
    hasRoom: () => queues[Queue.Fresh].tickets.size < READ_AHEAD + capacity,
    running$,
  };
}
