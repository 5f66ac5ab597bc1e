import type { SchedulerLike, Subscription } from 'rxjs';
import { wait, type Backoff } from '../options/backoff.js';

/** After this many failures in a row, the breaker trips. */
const TRIP_AFTER = 6;

export interface BreakerOptions {
  /** How many attempts each round lets through. */
  probes: number;
  backoff: Backoff;
  scheduler: SchedulerLike;
  /** Called when a round's probes may start. */
  onRound(): void;
}

/** Lets all attempts through until it trips. Then it lets only a few probes through, in rounds that back off. */
export class CircuitBreaker {
  /** How many more attempts may start. */
  #allowance = Infinity;
  #failures = 0;
  #rounds = 0;
  #timer?: Subscription;

  constructor(private readonly options: BreakerOptions) {}

  get isTripped(): boolean {
    return this.#rounds > 0;
  }

  get allowsAttempt(): boolean {
    return this.#allowance > 0;
  }

  /** Gives what to call if the attempt makes no request, and so is no probe after all. */
  started(): () => void {
    const isProbe = this.#allowance !== Infinity;
    this.#allowance--;
    return () => (this.#allowance += isProbe ? 1 : 0);
  }

  failed(retryAfter?: number): void {
    this.#failures++;
    if (this.isTripped || this.#failures >= TRIP_AFTER) this.trip(retryAfter);
  }

  /** Schedules the next round, once this one's probes have all started. */
  trip(retryAfter = 0): void {
    const { probes, backoff, scheduler, onRound } = this.options;
    if (this.#allowance === Infinity) this.#allowance = 0;
    if (this.#allowance > 0 || this.#timer) return;
    this.#timer = wait(Math.max(backoff(this.#rounds++), retryAfter), scheduler).subscribe(() => {
      this.#timer = undefined;
      this.#allowance = probes;
      onRound();
    });
  }

  /** Forgets all failures, and ends the timer. */
  reset(): void {
    this.#timer?.unsubscribe();
    this.#timer = undefined;
    this.#allowance = Infinity;
    this.#failures = 0;
    this.#rounds = 0;
  }
}
