import type { TxOrderingStats } from '../ordering/index.js';
import { resolveKeyPaths } from '../protocol/store-keys.js';
import { createConnections } from './feed/connections.js';
import { createFeed } from './feed/feed.js';
import { createListener, type NodeListener } from './http/listener.js';
import { createHandler } from './http/routes.js';
import { InFlight } from './in-flight.js';
import { resolveLimits } from './limits.js';
import { createLog } from './log.js';
import { checkOptions, type SyncServerOptions } from './options.js';
import { guardStorage } from './storage/guard.js';
import { createIntake } from './writes/intake.js';
import { createWritePipeline } from './writes/pipeline.js';

const SWEEP_INTERVAL = 60_000;

/** One instance's figures. Counts run from its start. */
export interface ServerStats {
  writes: {
    /** Accepted and not yet answered. */
    queued: number;
    written: number;
    /** Well-formed requests' changes that got a 4xx or 5xx. */
    refused: number;
    /** The groups in which the written ones were committed. */
    commits: number;
  };
  live: {
    connections: number;
    /** Feeds that were closed for reading too slowly. */
    cutOff: number;
  };
  /** `undefined` with `ordering: false`. */
  ordering: TxOrderingStats | undefined;
}

/** The result of `createSyncServer`. Its functions need no `this`. */
export interface SyncServer {
  /** The server as a Fetch-API handler. */
  fetch: (request: Request) => Promise<Response>;
  /** The server for `http.createServer(listener)` and Express's `app.use('/api', listener)`. */
  listener: NodeListener;
  getStats: () => ServerStats;
  /** Answers new requests with 503, finishes the accepted writes, ends the live feeds and closes the storage. */
  close: () => Promise<void>;
}

/**
 * A backend for synclane clients.
 *
 * @example
 * const server = createSyncServer({ storage: sqliteStorage('app.sqlite') });
 * http.createServer(server.listener).listen(4000, '127.0.0.1');
 */
export function createSyncServer(options: SyncServerOptions): SyncServer {
  checkOptions(options);
  const { middleware, ordering, authorize } = options;
  const log = createLog(options.log);
  const storage = guardStorage(options.storage, log);
  const rules = { limits: resolveLimits(options.limits), keyPaths: resolveKeyPaths(options.keyPaths) };
  const shutdown = new AbortController();
  const shared = { ...rules, storage, log, inFlight: new InFlight(), closing: shutdown.signal };

  const feed = createFeed(storage, ordering !== false);
  const connections = createConnections(feed, rules.limits, shutdown.signal, log);
  const pipeline = createWritePipeline({ ...shared, feed, middleware, ordering });
  const intake = createIntake({ ...shared, pipeline, authorize });
  const handler = createHandler(options, { ...shared, intake, connections });

  // The storage logs a failure, and the next request tries again.
  const inBackground = (work: Promise<void>): void => void shared.inFlight.track(work.catch(() => undefined));
  inBackground(storage.check());
  const sweeper = setInterval(() => inBackground(storage.sweep()), SWEEP_INTERVAL).unref();

  async function close(): Promise<void> {
    shutdown.abort();
    clearInterval(sweeper);
    await shared.inFlight.settled();
    feed.close();
    await storage.close();
  }
  let closed: Promise<void> | undefined;

  return {
    fetch: (request) => handler(request, {}),
    listener: createListener(handler),
    getStats() {
      const { ordering, ...writes } = pipeline.getStats();
      return { writes: { ...intake.getStats(), ...writes }, live: connections.getStats(), ordering };
    },
    close: () => (closed ??= close()),
  };
}
