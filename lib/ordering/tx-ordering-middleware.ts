import { asyncScheduler, Subject, type Observable } from 'rxjs';
import { checkKey, checkLimit } from './checks.js';
import type { Middleware, Tx } from './pipeline.js';
import { Queues } from './queues.js';
import { Request } from './request.js';
import type { DocId, TxOrderingEvent, TxOrderingOptions, TxOrderingStats } from './tx-ordering-types.js';
import { wouldDeadlock } from './would-deadlock.js';

/** A longer delay overflows the platform's timers, which then fire at once. */
const MAX_TIMEOUT = 2 ** 31 - 1;

/**
 * Makes each document's broadcasts go out in the order in which its transactions came in, however long each takes
 * to save. Other documents never wait.
 *
 * @example
 * const pipeline = createPipeline([TxOrderingMiddleware.create({ timeout: 10_000 }), storeAndSend]);
 * pipeline.find(TxOrderingMiddleware)?.events$.subscribe((event) => console.warn(event.type, event.docId));
 */
export class TxOrderingMiddleware<T = Tx, C extends object = object> implements Middleware<T, C> {
  readonly #next?: Middleware<T, C>;
  readonly #options: Required<TxOrderingOptions<T>>;
  readonly #queues = new Queues<DocId>();
  readonly #requests = new WeakMap<object, Request>();
  readonly #events = new Subject<TxOrderingEvent>();
  readonly #counts = { wait: 0, timeout: 0, overflow: 0, bypass: 0, requeue: 0 };

  /** Reports every place that is given up out of order. */
  readonly events$: Observable<TxOrderingEvent> = this.#events.asObservable();

  /**
   * The creator to pass to `createPipeline`, or to call with the next middleware.
   *
   * @example
   * const ordering = TxOrderingMiddleware.create({ maxQueue: 100 })({ tx: save, handleBroadcast: send });
   */
  static create<T = Tx, C extends object = object>(
    options: TxOrderingOptions<T> = {},
  ): (next?: Middleware<T, C>) => TxOrderingMiddleware<T, C> {
    return (next) => new TxOrderingMiddleware(next, options);
  }

  constructor(next?: Middleware<T, C>, options: TxOrderingOptions<T> = {}) {
    const {
      docIdOf = (tx) => (tx as Tx).objectId,
      maxQueue = 1000,
      timeout = 30_000,
      isPriority = () => false,
      scheduler = asyncScheduler,
    } = options;
    checkLimit('maxQueue', maxQueue);
    checkLimit('timeout', timeout);
    if (timeout > MAX_TIMEOUT && timeout !== Infinity) {
      throw new RangeError(`timeout must be at most ${MAX_TIMEOUT} ms or Infinity, not ${timeout}.`);
    }
    this.#next = next;
    this.#options = { docIdOf, maxQueue, timeout, isPriority, scheduler };
  }

  /** Takes a place in the queue of each document touched, and calls `next.tx`. If that fails, frees those places. */
  async tx(ctx: C, txes: readonly T[]): Promise<unknown> {
    if (Object(ctx) !== ctx) throw new TypeError('ctx must be an object, one for each request.');
    const { ordered, bypassing } = this.#documentsOf(txes);
    const request = this.#requestOf(ctx);

    const events = this.#takePlaces(request, ordered);
    for (const docId of bypassing) {
      if (!ordered.has(docId)) events.push({ type: 'bypass', docId, ctx });
    }
    try {
      // Handed on first, so that a transaction made by a subscriber of `events$` is saved after this one.
      let saved: Promise<unknown> | undefined;
      try {
        saved = this.#next?.tx(ctx, txes);
      } finally {
        this.#report(events);
      }
      return await saved;
    } catch (error) {
      for (const docId of ordered) {
        request.dropCall(docId);
        if (!request.touches(docId)) this.#free(request, docId);
      }
      throw error;
    }
  }

  /** Waits for the earlier places of the request's documents, calls `next.handleBroadcast`, and frees its places. */
  async handleBroadcast(ctx: C): Promise<void> {
    const request = this.#requests.get(ctx);
    if (!request) return this.#next?.handleBroadcast(ctx);
    const turn = request.turn();
    if (request.broadcasting) {
      // A repeated call has no places of its own, but must not send early what the first is holding back.
      await turn;
      return this.#next?.handleBroadcast(ctx);
    }

    request.broadcasting = true;
    request.stopClock();
    if (turn) {
      this.#counts.wait++;
      await turn;
    }
    this.#startClock(request);
    try {
      await this.#next?.handleBroadcast(ctx);
    } finally {
      request.stopClock();
      this.#queues.freeAll(request);
      if (this.#requests.get(ctx) === request) this.#requests.delete(ctx);
    }
  }

  /** The queues now, and the counts so far. Takes time in proportion to the tracked documents. */
  getStats(): TxOrderingStats {
    let pendingPlaces = 0;
    let longestQueue = 0;
    for (const { length } of this.#queues.byKey.values()) {
      pendingPlaces += length;
      longestQueue = Math.max(longestQueue, length);
    }
    const { wait, timeout, overflow, bypass, requeue } = this.#counts;
    return {
      trackedDocuments: this.#queues.byKey.size,
      pendingPlaces,
      longestQueue,
      waits: wait,
      timeouts: timeout,
      overflows: overflow,
      bypasses: bypass,
      requeues: requeue,
    };
  }

  /** The request that a call to `tx` joins. One whose broadcast has begun takes no more. */
  #requestOf(ctx: C): Request {
    const open = this.#requests.get(ctx);
    if (open && !open.broadcasting) return open;
    const request = new Request(ctx);
    this.#requests.set(ctx, request);
    return request;
  }

  /** Runs the user's callbacks before any place is taken, so that one that throws leaves nothing behind. */
  #documentsOf(txes: readonly T[]): { ordered: Set<DocId>; bypassing: Set<DocId> } {
    const { docIdOf, isPriority } = this.#options;
    const ordered = new Set<DocId>();
    const bypassing = new Set<DocId>();
    for (const tx of txes) {
      const docId = checkKey(docIdOf(tx));
      if (docId === undefined || docId === null) continue;
      if (isPriority(tx)) bypassing.add(docId);
      else ordered.add(docId);
    }
    return { ordered, bypassing };
  }

  #takePlaces(request: Request, docIds: ReadonlySet<DocId>): TxOrderingEvent[] {
    const queues = this.#queues;
    const events: TxOrderingEvent[] = [];
    if (wouldDeadlock(queues, request, docIds)) {
      // Once it is last in all its queues, nobody waits for this request.
      for (const { key } of [...request.followed]) {
        queues.free(request, key);
        queues.take(request, key);
        events.push({ type: 'requeue', docId: key, ctx: request.ctx });
      }
    }
    for (const docId of docIds) {
      request.addCall(docId);
      queues.take(request, docId);
      const { length, first } = queues.byKey.get(docId)!;
      if (length > this.#options.maxQueue) {
        const oldest = first.ticket as Request;
        this.#free(oldest, docId);
        events.push({ type: 'overflow', docId, ctx: oldest.ctx });
      }
    }
    this.#startClock(request);
    return events;
  }

  #free(request: Request, docId: DocId): void {
    this.#queues.free(request, docId);
    if (!request.places.size) request.stopClock();
  }

  #startClock(request: Request): void {
    const { scheduler, timeout } = this.#options;
    if (!request.places.size || timeout === Infinity) return;
    request.deadline ??= scheduler.schedule(() => {
      const docIds = [...request.places.keys()];
      for (const docId of docIds) this.#free(request, docId);
      this.#report(docIds.map((docId) => ({ type: 'timeout', docId, ctx: request.ctx })));
    }, timeout);
  }

  #report(events: TxOrderingEvent[]): void {
    for (const event of events) {
      this.#counts[event.type]++;
      this.#events.next(event);
    }
  }
}
