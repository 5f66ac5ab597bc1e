// After a restore, a transaction of the feed could replace a copy that the backend has lost before a poll has listed
// it. So where a backend tells of restores, each new connection's transactions wait for a poll of their store.
import { first, of, ReplaySubject, takeUntil, type Observable } from 'rxjs';
import type { Leadership } from '../leader/leadership.js';
import { pollEndsOf } from '../leader/signals.js';

export interface FirstPolls {
  /** The feed has connected. */
  awaitAnew(): void;
  /** Emits once the store's transactions may be applied. */
  whenDone(storeName: string): Observable<unknown>;
}

export function trackFirstPolls({ polledStores, givesCheckpoints, signals, ended$ }: Leadership): FirstPolls {
  const polls = new Map<string, ReplaySubject<unknown>>();
  return {
    awaitAnew() {
      for (const storeName of polledStores) {
        const polled$ = new ReplaySubject<unknown>(1);
        const success$ = pollEndsOf(signals, storeName).pipe(first((step) => step === 'ended'));
        success$.pipe(takeUntil(ended$)).subscribe(polled$);
        polls.set(storeName, polled$);
      }
    },
    whenDone(storeName) {
      const polled$ = polls.get(storeName);
      return polled$ && givesCheckpoints.get(storeName) ? polled$ : of('now');
    },
  };
}
