import type { OutgoingChange, PushResult } from '../../backend/backend.js';
import type { Leadership } from '../leader/leadership.js';

/** Sends one change. Rejects if no answer to it comes. */
export type Send = (change: OutgoingChange) => Promise<PushResult>;

interface Parcel {
  change: OutgoingChange;
  resolve(result: PushResult): void;
  reject(error: unknown): void;
}

/**
 * Keeps at most `concurrency` requests in flight. With `batch`, the changes that are ready together share a
 * request. A lane has one change ready at a time.
 */
export function createSender({ backend, settings }: Leadership): Send {
  const { concurrency, batchSize } = settings;
  const ready: Parcel[] = [];
  let inFlight = 0;

  async function post(parcels: Parcel[]): Promise<void> {
    inFlight++;
    try {
      const results = await backend.push(parcels.map(({ change }) => change));
      parcels.forEach(({ resolve }, i) => resolve(results[i]));
    } catch (error) {
      for (const { reject } of parcels) reject(error);
    }
    inFlight--;
    flush();
  }

  function flush(): void {
    while (ready.length && inFlight < concurrency) void post(ready.splice(0, batchSize));
  }

  return (change) =>
    new Promise((resolve, reject) => {
      ready.push({ change, resolve, reject });
      // Changes are read in groups, so the rest of this one's group arrives before the microtask.
      if (ready.length === 1) queueMicrotask(flush);
    });
}
