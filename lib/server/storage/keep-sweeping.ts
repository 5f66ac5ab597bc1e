import type { Limits } from '../limits.js';
import type { SyncStorage } from './storage.js';

const SWEEP_INTERVAL = { min: 1000, max: 60_000 };

/** Sweeps now and from then on, one sweep at a time. Returns the function that stops it. */
export function keepSweeping(storage: SyncStorage, limits: Limits): () => void {
  const shortestRetention = Math.min(limits.tombstoneRetention, limits.attachmentRetention);
  const interval = Math.max(SWEEP_INTERVAL.min, Math.min(shortestRetention, SWEEP_INTERVAL.max));
  let sweeping: Promise<unknown> | undefined;
  function sweep(): void {
    // The storage logs a failure, and the next sweep tries again.
    sweeping ??= Promise.allSettled([storage.sweep(limits)]).then(() => (sweeping = undefined));
  }
  sweep();
  const timer = setInterval(sweep, interval).unref();
  return () => clearInterval(timer);
}
