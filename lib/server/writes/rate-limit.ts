import { Refusal } from '../../protocol/refusal.js';
import { cite, type Limits } from '../limits.js';

export interface RateLimit {
  /** Counts one write, or throws a 429. */
  take(scope: string): void;
}

interface Bucket {
  writes: number;
  /** The time at which it held that many. */
  at: number;
}

/** Each scope has a bucket that holds one second's writes, and fills at that rate. */
export function createRateLimit(limits: Limits, now: () => number = () => performance.now()): RateLimit {
  const rate = limits.writesPerSecond;
  /** In the order of their last write. */
  const buckets = new Map<string, Bucket>();

  function forgetFullBuckets(time: number): void {
    for (const [scope, { at }] of buckets) {
      if (time - at < 1000) return;
      buckets.delete(scope);
    }
  }

  return {
    take(scope) {
      if (rate === Infinity) return;
      const time = now();
      forgetFullBuckets(time);
      const bucket = buckets.get(scope) ?? { writes: rate, at: time };
      const writes = Math.min(rate, bucket.writes + ((time - bucket.at) * rate) / 1000);
      if (writes < 1) {
        const message = `A scope's writes per second are limited to ${cite(limits, 'writesPerSecond')}.`;
        throw new Refusal(429, 'rate_limited', message, 1);
      }
      buckets.delete(scope);
      buckets.set(scope, { writes: writes - 1, at: time });
    },
  };
}
