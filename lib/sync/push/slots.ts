import { BehaviorSubject, Observable, type SchedulerLike, type Subscription } from 'rxjs';
import type { SyncError } from '../../backend/sync-error.js';
import type { Backoff } from '../options/backoff.js';
import { CircuitBreaker } from './circuit-breaker.js';
import { compareTickets, Priority, WaitingLine } from './waiting-line.js';

/** What an attempt showed of the backend. Without `reached` or `error`, it made no request. */
export interface Health {
  /** The backend gave a verdict on the change. */
  reached?: boolean;
  /** A failure that is worth retrying. */
  error?: Pick<SyncError, 'unauthorized' | 'retryAfter'>;
}

/**
 * Changes that never failed and changes that did are slowed down separately, so that documents which always fail
 * cannot starve new ones. An attempt that follows up on a reply is never slowed.
 */
export type AttemptKind = 'first' | 'retry' | 'followUp';

const PROBES = { first: 4, retry: 2, followUp: Infinity };
/** How many first attempts wait before the outbox is no longer read ahead. */
const READ_AHEAD = 500;

export interface SlotOptions {
  capacity: number;
  /** Further slots, while the backend's last answer was no failure. */
  extra?(): number;
  backoff: Backoff;
  scheduler: SchedulerLike;
}

interface Queue {
  line: WaitingLine;
  breaker: CircuitBreaker;
}

/** Limits how many attempts run at once, and lets few through while the backend fails. */
export class Slots {
  /** How many attempts run. */
  readonly running$ = new BehaviorSubject(0);

  readonly #queues: Record<AttemptKind, Queue>;
  #running = 0;
  #isBackendWell = false;
  #turns = 0;
  #isStarting = false;

  /** `lifetime` ends the timers and the attempts. */
  constructor(
    private readonly options: SlotOptions,
    private readonly lifetime: Subscription,
  ) {
    this.#queues = {
      first: this.#createQueue('first'),
      retry: this.#createQueue('retry'),
      followUp: this.#createQueue('followUp'),
    };
    lifetime.add(() => this.#resetBreakers());
  }

  /** Whether more changes are welcome. It can change whenever `running$` emits. */
  hasRoom(): boolean {
    return this.#queues.first.line.size < READ_AHEAD + this.options.capacity;
  }

  /** Whether a change waits for its first attempt. */
  hasBacklog(): boolean {
    return this.#queues.first.line.size > 0;
  }

  /** Runs an attempt when a slot is free, the lowest `order` first. */
  run<T extends Health>(kind: AttemptKind, order: number, attempt$: Observable<T>): Observable<T> {
    return new Observable((subscriber) => {
      let skipped: () => void;
      const finish = (outcome: T): void => {
        if (outcome.reached || outcome.error) this.#record(kind, outcome);
        else skipped();
        // Before the slot is free, so that the lane's next attempt competes for it by its age.
        subscriber.next(outcome);
        subscriber.complete();
        this.#running--;
        this.#startWaiting();
      };
      const { line, breaker } = this.#queues[kind];
      const start = (): void => {
        skipped = breaker.started();
        this.lifetime.add(attempt$.subscribe(finish));
      };
      if (kind === 'retry' && breaker.isTripped)
        line.push({ priority: Priority.InTurn, order: this.#turns++, start });
      else line.push({ priority: Priority.ByAge, order, start });
      this.#startWaiting();
    });
  }

  forgetFailures(): void {
    this.#resetBreakers();
    this.#startWaiting();
  }

  #createQueue(kind: AttemptKind): Queue {
    const { capacity, backoff, scheduler } = this.options;
    const line = new WaitingLine();
    const onRound = (): void => {
      // With one slot, the order of the writes counts for more.
      if (kind === 'first' && capacity > 1) line.pickProbes(PROBES.first);
      this.#startWaiting();
    };
    return { line, breaker: new CircuitBreaker({ probes: PROBES[kind], backoff, scheduler, onRound }) };
  }

  #resetBreakers(): void {
    for (const { breaker } of Object.values(this.#queues)) breaker.reset();
  }

  #available(): number {
    const { capacity, extra } = this.options;
    return capacity + (this.#isBackendWell && extra ? extra() : 0);
  }

  #startWaiting(): void {
    // An attempt may end as it starts.
    if (this.#isStarting) return;
    this.#isStarting = true;
    while (this.#running < this.#available() && !this.lifetime.closed) {
      const [next] = Object.values(this.#queues)
        .filter(({ line, breaker }) => line.size && breaker.allowsAttempt)
        .sort((a, b) => compareTickets(a.line.peek()!, b.line.peek()!));
      if (!next) break;
      this.#running++;
      next.line.pop()!.start();
    }
    this.#isStarting = false;
    this.running$.next(this.#running);
  }

  #record(kind: AttemptKind, { reached, error }: Health): void {
    const { breaker } = this.#queues[kind];
    if (reached) {
      this.#isBackendWell = true;
      return this.#resetBreakers();
    }
    this.#isBackendWell = false;
    if (error?.unauthorized) {
      this.#queues.first.breaker.trip();
      this.#queues.retry.breaker.trip();
    } else if (kind !== 'followUp') {
      breaker.failed(error?.retryAfter);
    }
  }
}
