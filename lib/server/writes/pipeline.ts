import { randomUUID } from 'node:crypto';
import { Subject } from 'rxjs';
import {
  createPipeline,
  KeyedLock,
  TxOrderingMiddleware,
  type TxOrderingStats,
} from '../../ordering/index.js';
import { keyText } from '../../protocol/keys.js';
import { type Answer, answerOf, Refusal } from '../../protocol/refusal.js';
import type { LiveTransaction } from '../../protocol/wire.js';
import type { Feed } from '../feed/feed.js';
import { type InFlight, settlesWithin } from '../in-flight.js';
import { answerError, type Log } from '../log.js';
import type {
  CommittedTransaction,
  ServerContext,
  ServerMiddleware,
  ServerTx,
  SyncServerOptions,
} from '../options.js';
import type { LogEntry, SyncStorage } from '../storage/storage.js';
import type { CheckedChange, Rules } from './change.js';
import { groupCommits } from './group-commit.js';
import { type Job, type Outcome, planCommit } from './plan.js';
import type { Requester } from './requester.js';
import type { Target } from './target.js';
import { writeTimedOut } from './timed-out.js';

export interface PipelineParts extends Rules, Pick<SyncServerOptions, 'middleware' | 'ordering'> {
  storage: SyncStorage;
  feed: Feed;
  inFlight: InFlight;
  log: Log;
}

/** A change that may be written. */
export type Write = CheckedChange & Pick<Job, 'basedOn'>;

export interface WritePipeline {
  /** Runs `work` while it holds the lanes of these documents. */
  inLanes<T>(scope: string, documents: Target[], work: () => Promise<T>): Promise<T>;
  /** For writes whose lanes are held. Resolves once they are durable or refused. Their broadcast follows. */
  apply(requester: Requester, writes: Write[]): Promise<Answer[]>;
  committed$: Subject<CommittedTransaction>;
  getStats(): { written: number; commits: number; ordering: TxOrderingStats | undefined };
}

/** What the end of the pipeline knows of a request, and records for it. The maps go by a transaction's `_id`. */
interface Progress {
  requester: Requester;
  writes: Map<string, Write>;
  answers: Map<string, Answer>;
  reachedStorage: boolean;
  committed: LiveTransaction[];
  unpublished: LogEntry[];
}

type RequestJob = Job & { progress: Progress };

const LEFT_OUT = answerOf(new Refusal(403, 'forbidden', 'A middleware left out this write.'));

const objectIdOf = (scope: string, { store, key }: Target): string =>
  JSON.stringify([scope, store, keyText(key)]);

/** A middleware may hand on transactions of its own, which have no write. */
function jobOf(tx: ServerTx, progress: Progress): RequestJob {
  const write = progress.writes.get(tx._id);
  return { tx, progress, view: progress.requester.view, sent: write?.json ?? '', basedOn: write?.basedOn };
}

/** Lane, ordering middleware, the user's middleware, storage; then the same middleware again, and the live feed. */
export function createWritePipeline(parts: PipelineParts): WritePipeline {
  const { storage, feed, inFlight, limits, log, middleware = [], ordering: orderingOptions } = parts;
  const lanes = new KeyedLock<string>();
  const progressOf = new WeakMap<ServerContext, Progress>();
  const committed$ = new Subject<CommittedTransaction>();
  const counts = { written: 0, commits: 0 };
  const instance = randomUUID();
  let serial = 0;

  function record({ tx, progress }: RequestJob, { answer, entry }: Outcome): void {
    const { scope, user, keep } = progress.requester;
    progress.answers.set(tx._id, keep(answer));
    if (!entry) return;
    progress.unpublished.push(entry);
    progress.committed.push(entry.transaction);
    counts.written++;
    if (committed$.observed) committed$.next({ scope, user, ...structuredClone(entry.transaction) });
  }

  // Jobs whose stored documents do not fit into memory together take several commits.
  const commit = groupCommits<RequestJob>(async (scope, jobs) => {
    for (let done = 0; done < jobs.length;) {
      const plan = await storage.commit(planCommit(scope, jobs.slice(done), parts, log));
      if (plan.log.length) counts.commits++;
      for (const outcome of plan.outcomes) record(jobs[done++], outcome);
    }
  });

  function progressIn(ctx: ServerContext): Progress {
    const found = progressOf.get(ctx);
    if (!found) throw new TypeError('A middleware must hand on the ctx that it was given.');
    return found;
  }

  const end: ServerMiddleware = () => ({
    async tx(ctx, txes) {
      const progress = progressIn(ctx);
      progress.reachedStorage = true;
      await commit(
        ctx.scope,
        txes.map((tx) => jobOf(tx, progress)),
      );
    },
    handleBroadcast: async (ctx) => feed.publish(ctx.scope, progressIn(ctx).unpublished.splice(0)),
  });

  const first =
    orderingOptions === false ? [] : [TxOrderingMiddleware.create<ServerTx, ServerContext>(orderingOptions)];
  const pipeline = createPipeline<ServerTx, ServerContext>([...first, ...middleware, end]);
  const ordering = pipeline.find(TxOrderingMiddleware);
  ordering?.events$.subscribe(({ type, docId }) => {
    const message = `A broadcast of ${docId} gave up its order (${type}).`;
    log({ level: type === 'bypass' ? 'debug' : 'warn', event: 'out_of_order', message });
  });

  /** Runs the first phase, and the second after it. Resolves after the first, to what that threw. */
  function runPhases(txes: ServerTx[], progress: Progress): Promise<{ error: unknown } | undefined> {
    const { scope, user, request } = progress.requester;
    const ctx: ServerContext = { scope, user, request, committed: progress.committed };
    progressOf.set(ctx, progress);

    const release = feed.hold(scope, txes);
    const applied = pipeline.tx(ctx, txes).then(
      () => undefined,
      (error: unknown) => ({ error }),
    );
    const broadcast = applied
      .then((failure) => (failure && !progress.committed.length ? undefined : pipeline.handleBroadcast(ctx)))
      .catch((error: unknown) =>
        log({ level: 'error', event: 'internal_error', message: 'A broadcast failed.', error }),
      );
    void inFlight.track(
      settlesWithin(limits.writeTimeout, broadcast).then(() => release(progress.unpublished)),
    );
    return applied;
  }

  async function apply(requester: Requester, writes: Write[]): Promise<Answer[]> {
    const txes = writes.map(({ change, idempotency }): ServerTx => {
      const objectId = objectIdOf(requester.scope, change);
      return { _id: `${instance}:${++serial}`, objectId, modifiedOn: Date.now(), ...change, idempotency };
    });
    const progress: Progress = {
      requester,
      writes: new Map(txes.map(({ _id }, index) => [_id, writes[index]])),
      answers: new Map(),
      reachedStorage: false,
      committed: [],
      unpublished: [],
    };
    const answersOr = (otherwise: Answer): Answer[] =>
      txes.map(({ _id }) => progress.answers.get(_id) ?? otherwise);

    const applied = runPhases(txes, progress);
    if (!(await settlesWithin(limits.writeTimeout, applied))) return answersOr(writeTimedOut(limits, log));
    const failure = await applied;
    if (!failure) return answersOr(LEFT_OUT);
    if (progress.reachedStorage || writes.length === 1) return answersOr(answerError(failure.error, log));

    // When a middleware throws for a batch, only the changes that it objects to may fail.
    const answers: Answer[] = [];
    for (const write of writes) answers.push(...(await apply(requester, [write])));
    return answers;
  }

  return {
    inLanes: (scope, documents, work) =>
      lanes.run(
        documents.map((document) => objectIdOf(scope, document)),
        work,
      ),
    apply,
    committed$,
    getStats: () => ({ ...counts, ordering: ordering?.getStats() }),
  };
}
