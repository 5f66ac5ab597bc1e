import type { OutgoingChange, PushResult } from '../../backend/backend.js';
import { isSetback, type SyncError } from '../../backend/sync-error.js';
import type { Leadership } from '../leader/leadership.js';

export interface Sender {
  /** Sends one change, and rejects if no answer comes. Resolves to nothing if it was cancelled before its turn. */
  send(change: OutgoingChange, patience: number, isCancelled: () => boolean): Promise<PushResult | undefined>;
  readAhead: ReadAhead;
}

const GROWTH_PER_ANSWER = 0.2;

interface Parcel {
  change: OutgoingChange;
  patience: number;
  isCancelled(): boolean;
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
export function createSender(
  { backend, settings }: Pick<Leadership, 'backend' | 'settings'>,
  readAhead: ReadAhead,
  hasBacklog: () => boolean,
): Sender {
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
      const patience = parcels.reduce((most, parcel) => Math.max(most, parcel.patience), 1);
      const results = await backend.push(
        parcels.map(({ change }) => change),
        patience,
      );
      allowedChanges = Math.min(mostChanges, allowedChanges + parcels.length * GROWTH_PER_ANSWER);
      if (results.some(isSetback)) readAhead.cancel();
      // No change is ready to take the place of this request, though some wait to be read.
      else if (ready.length === 0 && hasBacklog()) readAhead.grow();
      parcels.forEach(({ resolve }, i) => resolve(results[i]));
    } catch (error) {
      readAhead.cancel();
      if ((error as SyncError | undefined)?.timedOut)
        allowedChanges = Math.max(1, Math.min(allowedChanges, changesInFlight / 2));
      for (const { reject } of parcels) reject(error);
    }
    inFlight--;
    changesInFlight -= parcels.length;
    flush();
  }

  function flush(): void {
    for (const { isCancelled, resolve } of ready) if (isCancelled()) resolve();
    ready = ready.filter(({ isCancelled }) => !isCancelled());
    while (ready.length && inFlight < concurrency) {
      const room = Math.floor(allowedChanges) - changesInFlight;
      if (room < 1) return;
      void post(ready.splice(0, Math.min(batchSize, room)));
    }
  }

  const send: Sender['send'] = (change, patience, isCancelled) =>
    new Promise((resolve, reject) => {
      ready.push({ change, patience, isCancelled, resolve, reject });
      // Changes are read in groups, so the rest of this one's group arrives before the microtask.
      if (ready.length === 1) queueMicrotask(flush);
    });
  return { send, readAhead };
}

/** Enough for a transaction's own cost to vanish among its changes. */
const MOST_EXTRA = 200;

/**
 * An attempt reads before its request and writes after it, so extra attempts keep the requests going meanwhile.
 * A backend may answer faster than storage can follow. Then more of them help, since they share their transactions.
 */
export class ReadAhead {
  /** How many attempts may run besides those that have a request in flight. */
  extra: number;
  readonly #least: number;
  readonly #most: number;
  #cancellations = 0;

  constructor({ concurrency, mayGrow }: { concurrency: number; mayGrow: boolean }) {
    // With `concurrency: 1`, an extra one could overtake the next change of the document in flight.
    this.#least = concurrency > 1 ? concurrency : 0;
    this.#most = concurrency > 1 && mayGrow ? Math.max(concurrency, MOST_EXTRA) : this.#least;
    this.extra = this.#least;
  }

  grow(): void {
    this.extra = Math.min(this.extra + 1, this.#most);
  }

  /** Goes back to the least number. If there were more, no attempt that has begun sends its change. */
  cancel(): void {
    if (this.extra > this.#least) this.#cancellations++;
    this.extra = this.#least;
  }

  /** For an attempt that begins. The function that this returns tells whether it has been cancelled since. */
  watch(): () => boolean {
    const cancellations = this.#cancellations;
    return () => this.#cancellations > cancellations;
  }
}
