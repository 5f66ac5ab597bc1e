import type { Observer } from 'rxjs';

/** A position in one key's queue. */
export interface Place<K> {
  readonly key: K;
  /** Unset once the place is freed. A freed place holds nobody up, and lets nobody past those ahead of it. */
  ticket?: Ticket<K>;
  /** The place that was taken next in this queue. */
  behind?: Place<K>;
  /** Set when the place reaches the front. Completing it moves the queue on. */
  front?: Observer<never>;
}

/** The places that one caller holds, at most one per key. */
export class Ticket<K> {
  readonly places = new Map<K, Place<K>>();
  /** Its places that have had another taken behind them. */
  readonly followed = new Set<Place<K>>();
  #behindOthers = 0;
  #turn?: Promise<void>;
  #resolve?: () => void;

  /** Resolves when each of its places is at the front or freed. `undefined` if that is so already. */
  turn(): Promise<void> | undefined {
    if (this.#behindOthers > 0) {
      this.#turn ??= new Promise((resolve) => {
        this.#resolve = resolve;
      });
    }
    return this.#turn;
  }

  /** One of its places starts to wait. */
  startWaiting(): void {
    this.#behindOthers++;
  }

  /** One of its places has reached the front, or was freed before that. */
  stopWaiting(): void {
    this.#behindOthers--;
    if (this.#behindOthers === 0) this.#resolve?.();
  }
}
