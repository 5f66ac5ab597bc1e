import type { Observable } from 'rxjs';
import type { TxOrderingStats } from '../ordering/index.js';
import { resolveKeyPaths } from '../protocol/store-keys.js';
import { checkOptions } from './check-options.js';
import { documentsOf, type ScopeDocuments } from './documents.js';
import { createConnections } from './feed/connections.js';
import { createFeed } from './feed/feed.js';
import { createListener, type NodeListener } from './http/listener.js';
import { createHandler } from './http/routes.js';
import { InFlight } from './in-flight.js';
import { resolveLimits } from './limits.js';
import { createLog } from './log.js';
import { checkScope } from './names.js';
import type { CommittedTransaction, SyncServerOptions } from './options.js';
import { guardStorage } from './storage/guard.js';
import { keepSweeping } from './storage/keep-sweeping.js';
import { createIntake } from './writes/intake.js';
import { createWritePipeline } from './writes/pipeline.js';
import { createRateLimit } from './writes/rate-limit.js';
import { createValidate } from './writes/schemas.js';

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
  /** Reads and writes a scope's documents from server code. Writes pass `schemas` and the middleware, and reach the feed. */
  documents: (scope: string) => ScopeDocuments;
  /** The transactions of this instance, in each scope's commit order. It completes on `close`. */
  committed$: Observable<CommittedTransaction>;
  /** Deletes all that the database holds of a scope. If it fails, call it again. */
  eraseScope: (scope: string) => Promise<void>;
  /** This instance's figures, as they are now. */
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
  const inFlight = new InFlight();
  const storage = guardStorage(options.storage, inFlight, log);
  const limits = resolveLimits(options.limits);
  const shutdown = new AbortController();
  const shared = {
    limits,
    keyPaths: resolveKeyPaths(options.keyPaths),
    rateLimit: createRateLimit(limits),
    storage,
    log,
    inFlight,
    closing: shutdown.signal,
  };

  const feed = createFeed(storage, ordering !== false);
  const connections = createConnections(feed, limits, shutdown.signal, log);
  const pipeline = createWritePipeline({ ...shared, feed, middleware, ordering });
  const writing = { ...shared, pipeline, authorize, validate: createValidate(options.schemas) };
  const intake = createIntake(writing);
  const handler = createHandler(options, { ...shared, intake, connections });
  const stopSweeping = keepSweeping(storage, limits);

  async function close(): Promise<void> {
    shutdown.abort();
    stopSweeping();
    await inFlight.settled();
    feed.close();
    pipeline.committed$.complete();
    await storage.close();
  }
  let closed: Promise<void> | undefined;

  return {
    fetch: (request) => handler(request, {}),
    listener: createListener(handler),
    documents: (scope) => documentsOf(writing, scope),
    committed$: pipeline.committed$.asObservable(),
    eraseScope: async (scope) => storage.erase(checkScope(scope)),
    getStats() {
      const { ordering, ...writes } = pipeline.getStats();
      return { writes: { ...intake.getStats(), ...writes }, live: connections.getStats(), ordering };
    },
    close: () => (closed ??= close()),
  };
}
