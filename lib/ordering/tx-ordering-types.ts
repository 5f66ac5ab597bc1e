import type { SchedulerLike } from 'rxjs';
import type { Tx } from './pipeline.js';

/** What names a document. Ids are compared as in a `Map`, so `1` and `'1'` are two documents. */
export type DocId = string | number;

/** Options of {@link TxOrderingMiddleware.create}. */
export interface TxOrderingOptions<T = Tx> {
  /** The document that a transaction changes, if any. Default: its `objectId`. */
  docIdOf?: (tx: T) => DocId | null | undefined;
  /** The most places in one document's queue. One more releases the oldest. Default: 1,000. */
  maxQueue?: number;
  /**
   * The ms that a request may take from `tx` to `handleBroadcast`, and again for the broadcast itself, before its
   * places are released. Waiting for its turn does not count. Default: 30,000.
   */
  timeout?: number;
  /** Picks transactions that take no place: they wait for nobody, and nobody waits for them. */
  isPriority?: (tx: T) => boolean;
  /** Runs the timeouts. Default: `asyncScheduler`. */
  scheduler?: SchedulerLike;
}

/** A request has lost its order in one document. Its broadcast is still sent. */
export interface TxOrderingEvent {
  /**
   * - `timeout`: the request was stuck.
   * - `overflow`: it was the oldest in a full queue.
   * - `bypass`: its transaction had priority.
   * - `requeue`: it called `tx` again, and moved behind requests that it would have deadlocked with.
   */
  type: 'timeout' | 'overflow' | 'bypass' | 'requeue';
  docId: DocId;
  /** The `ctx` of the request. */
  ctx: object;
}

/** The state of the queues now, and counts since the middleware was made. */
export interface TxOrderingStats {
  /** Documents that have a queue now. */
  trackedDocuments: number;
  /** Places in all queues now. */
  pendingPlaces: number;
  /** Places in the longest queue now. */
  longestQueue: number;
  /** Broadcasts that had to wait for an earlier one. */
  waits: number;
  /** `timeout` events. */
  timeouts: number;
  /** `overflow` events. */
  overflows: number;
  /** `bypass` events. */
  bypasses: number;
  /** `requeue` events. */
  requeues: number;
}
