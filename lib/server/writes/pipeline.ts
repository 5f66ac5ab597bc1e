import {
  createPipeline,
  KeyedLock,
  TxOrderingMiddleware,
  type TxOrderingStats,
} from '../../ordering/index.js';
import { type Answer, answerOf, Refusal } from '../../protocol/refusal.js';
import type { LiveTransaction } from '../../protocol/wire.js';
import type { Feed } from '../feed/feed.js';
import { type InFlight, settlesWithin } from '../in-flight.js';
import { cite } from '../limits.js';
import { answerError, type Log } from '../log.js';
import type { ServerContext, ServerMiddleware, ServerTx, SyncServerOptions } from '../options.js';
import type { LogEntry, SyncStorage } from '../storage/storage.js';
import type { Rules } from './change.js';
import { groupCommits } from './group-commit.js';
import { planCommit } from './plan.js';

export interface PipelineParts extends Rules, Pick<SyncServerOptions, 'middleware' | 'ordering'> {
  storage: SyncStorage;
  feed: Feed;
  inFlight: InFlight;
  log: Log;
}

/** The writes of one request. */
export interface Writes {
  scope: string;
  request: Request;
  txes: ServerTx[];
  bytes: number;
}

export interface WritePipeline {
  /** Resolves once the writes are durable or refused. Their broadcast follows. */
  run(writes: Writes): Promise<Answer[]>;
  getStats(): { written: number; commits: number; ordering: TxOrderingStats | undefined };
}

/** What the end of the pipeline records for a request. */
interface Progress {
  bytes: number;
  reachedStorage: boolean;
  committed: LiveTransaction[];
  entries: LogEntry[];
  answers: Map<string, Answer>;
}

/** Lane, ordering middleware, the user's middleware, storage; then the same middleware again, and the live feed. */
export function createWritePipeline(parts: PipelineParts): WritePipeline {
  const { storage, feed, inFlight, limits, log, middleware = [], ordering: orderingOptions } = parts;
  const lanes = new KeyedLock<string>();
  const progressOf = new WeakMap<ServerContext, Progress>();
  const counts = { written: 0, commits: 0 };

  const commit = groupCommits(async (scope, txes) => {
    const { outcomes, log: entries } = await storage.commit(planCommit(scope, txes, parts, log));
    counts.written += entries.length;
    if (entries.length) counts.commits++;
    return outcomes;
  });

  function progress(ctx: ServerContext): Progress {
    const found = progressOf.get(ctx);
    if (!found) throw new TypeError('A middleware must hand on the ctx that it was given.');
    return found;
  }

  const end: ServerMiddleware = () => ({
    async tx(ctx, txes) {
      const state = progress(ctx);
      state.reachedStorage = true;
      (await commit(ctx.scope, txes, state.bytes)).forEach(({ answer, entry }, index) => {
        state.answers.set(txes[index]._id, answer);
        if (!entry) return;
        state.entries.push(entry);
        state.committed.push(entry.transaction);
      });
    },
    handleBroadcast: async (ctx) => feed.publish(ctx.scope, progress(ctx).entries.splice(0)),
  });

  const first =
    orderingOptions === false ? [] : [TxOrderingMiddleware.create<ServerTx, ServerContext>(orderingOptions)];
  const pipeline = createPipeline<ServerTx, ServerContext>([...first, ...middleware, end]);
  const ordering = pipeline.find(TxOrderingMiddleware);
  ordering?.events$.subscribe(({ type, docId }) => {
    const message = `A broadcast of ${docId} gave up its order (${type}).`;
    log({ level: type === 'bypass' ? 'debug' : 'warn', event: 'out_of_order', message });
  });

  async function apply(writes: Writes): Promise<Answer[]> {
    const { scope, request, txes, bytes } = writes;
    const state: Progress = { bytes, reachedStorage: false, committed: [], entries: [], answers: new Map() };
    const ctx: ServerContext = { scope, request, committed: state.committed };
    progressOf.set(ctx, state);

    const release = feed.hold(scope, txes);
    const applied = pipeline.tx(ctx, txes).then(
      () => undefined,
      (error: unknown) => ({ error }),
    );
    const broadcast = applied
      .then((failure) => (failure && !state.committed.length ? undefined : pipeline.handleBroadcast(ctx)))
      .catch((error: unknown) =>
        log({ level: 'error', event: 'internal_error', message: 'A broadcast failed.', error }),
      );
    void inFlight.track(settlesWithin(limits.writeTimeout, broadcast).then(() => release(state.entries)));

    let otherwise: Answer | undefined;
    if (await settlesWithin(limits.writeTimeout, applied)) {
      const failure = await applied;
      if (failure && !state.reachedStorage && txes.length > 1) return applyEach(writes);
      if (failure) otherwise = answerError(failure.error, log);
    } else {
      const message = `The write took more ms than ${cite(limits, 'writeTimeout')}. It may still be applied.`;
      log({ level: 'error', event: 'internal_error', message });
      otherwise = answerOf(new Refusal(503, 'write_timeout', message, 1));
    }
    return txes.map(
      ({ _id }) =>
        state.answers.get(_id) ??
        (otherwise ??= answerOf(new Refusal(403, 'forbidden', 'A middleware left out this write.'))),
    );
  }

  /** When a middleware throws for a batch, only the changes that it objects to may fail. */
  async function applyEach({ txes, bytes, ...rest }: Writes): Promise<Answer[]> {
    const answers: Answer[] = [];
    for (const tx of txes) {
      // A new id, since the feed still has to let go of the old one.
      answers.push(
        ...(await apply({ ...rest, txes: [{ ...tx, _id: `${tx._id}+` }], bytes: bytes / txes.length })),
      );
    }
    return answers;
  }

  return {
    run: (writes) =>
      lanes.run(
        writes.txes.map(({ objectId }) => objectId),
        () => apply(writes),
      ),
    getStats: () => ({ ...counts, ordering: ordering?.getStats() }),
  };
}
