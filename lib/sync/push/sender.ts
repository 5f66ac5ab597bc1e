import type { OutgoingChange, PushResult } from '../../backend/backend.js';
import { isSetback, type SyncError } from '../../backend/sync-error.js';
import type { Leadership } from '../leader/leadership.js';

/** Sends one change, and rejects if no answer comes. Resolves to nothing if it was recalled before its turn. */
export type Send = (change: OutgoingChange, isRecalled: () => boolean) => Promise<PushResult | undefined>;

export interface SenderListener {
  /** A request has been answered, and no change is ready to take its place. */
  ranDry(): void;
  /** A request has failed, or was answered with a setback. */
  failed(): void;
}

const GROWTH_PER_ANSWER = 0.2;

interface Parcel {
  change: OutgoingChange;
  isRecalled(): boolean;
  resolve(result?: PushResult): void;
  reject(error: unknown): void;
}

/**
 * Keeps at most `concurrency` requests in flight. With `batch`, the changes that are ready together share a
 * request. A lane has one change ready at a time.
 *
 * Requests that time out together may each fit a slow link alone. So after a timeout half as many changes go out
 * at once, and answers slowly allow more again.
 */
export function createSender({ backend, settings }: Leadership, listener: SenderListener): Send {
  const { concurrency, batchSize } = settings;
  let ready: Parcel[] = [];
  const mostChanges = concurrency * batchSize;
  let allowedChanges = mostChanges;
  let inFlight = 0;
  let changesInFlight = 0;

  async function post(parcels: Parcel[]): Promise<void> {
    inFlight++;
    changesInFlight += parcels.length;
    try {
      const results = await backend.push(parcels.map(({ change }) => change));
      allowedChanges = Math.min(mostChanges, allowedChanges + parcels.length * GROWTH_PER_ANSWER);
      if (results.some(isSetback)) listener.failed();
      else if (ready.length === 0) listener.ranDry();
      parcels.forEach(({ resolve }, i) => resolve(results[i]));
    } catch (error) {
      listener.failed();
      if ((error as SyncError | undefined)?.timedOut)
        allowedChanges = Math.max(1, Math.min(allowedChanges, changesInFlight / 2));
      for (const { reject } of parcels) reject(error);
    }
    inFlight--;
    changesInFlight -= parcels.length;
    flush();
  }

  function flush(): void {
    for (const { isRecalled, resolve } of ready) if (isRecalled()) resolve();
    ready = ready.filter(({ isRecalled }) => !isRecalled());
    while (ready.length && inFlight < concurrency) {
      const room = Math.floor(allowedChanges) - changesInFlight;
      if (room < 1) return;
      void post(ready.splice(0, Math.min(batchSize, room)));
    }
  }

  return (change, isRecalled) =>
    new Promise((resolve, reject) => {
      ready.push({ change, isRecalled, resolve, reject });
      // Changes are read in groups, so the rest of this one's group arrives before the microtask.
      if (ready.length === 1) queueMicrotask(flush);
    });
}
