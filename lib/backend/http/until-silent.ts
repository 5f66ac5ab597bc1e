import { throwError, timeout, type MonoTypeOperatorFunction } from 'rxjs';
import type { BackendContext } from '../backend.js';
import { timeoutError } from '../sync-error.js';

/** A longer wait would overflow the platform's timers, which then fire at once. */
export const LONGEST_TIMEOUT = 2 ** 31 - 1;

/** Bytes that travel without a sign of progress get `requestTimeout` once more for each so many. */
const BYTES_PER_TIMEOUT = 100_000;

/** How many bytes may travel before a request's first sign of life, and between two. */
interface Unseen {
  first?: number;
  each?: number;
}

/** Errors when the signs of life of the named request stay away for `requestTimeout`. */
export function untilSilent<T>(
  { requestTimeout, scheduler }: BackendContext,
  name: string,
  unseen: Unseen = {},
): MonoTypeOperatorFunction<T> {
  const patienceFor = (bytes = 0): number =>
    Math.min(requestTimeout * (1 + Math.floor(bytes / BYTES_PER_TIMEOUT)), LONGEST_TIMEOUT);
  const first = patienceFor(unseen.first);
  const each = patienceFor(unseen.each);
  return timeout({
    first,
    each,
    scheduler,
    with: ({ seen }) => throwError(() => timeoutError(`${name} timed out after ${seen ? each : first} ms`)),
  });
}
