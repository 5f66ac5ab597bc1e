import { VirtualTimeScheduler } from 'rxjs';
import { TxOrderingMiddleware } from '../../lib/ordering/index.js';

/** Lets every promise settle that can. */
export const settle = () => new Promise((resolve) => setImmediate(resolve));

/** A promise that is settled from outside. */
export function deferred() {
  let resolve!: (value?: unknown) => void;
  let reject!: (error: unknown) => void;
  const promise = new Promise<any>((...args) => ([resolve, reject] = args));
  return { promise, resolve, reject };
}

/** One transaction for each document. */
export const txes = (...docIds) => docIds.map((objectId, n) => ({ _id: `tx${n}`, objectId, modifiedOn: n }));

/** A middleware in virtual time. A `ctx` has a `name`, and may have `save` and `send` promises that its phases await. */
export function setUp(options = {}) {
  const scheduler = new VirtualTimeScheduler();
  const sent: string[] = [];
  const events: string[] = [];
  const ordering = TxOrderingMiddleware.create<any, any>({ scheduler, ...options })({
    tx: async (ctx) => ctx.save,
    handleBroadcast: async (ctx) => {
      sent.push(ctx.name);
      await ctx.send;
    },
  });
  ordering.events$.subscribe(({ type, docId, ctx }: any) => events.push(`${type} ${ctx.name} ${docId}`));

  /** Runs the first phase of a new request. */
  const begin = async (name: string, ...docIds) => {
    const ctx: any = { name };
    await ordering.tx(ctx, txes(...docIds));
    return ctx;
  };
  /** Starts the second phase of requests, and lets all happen that can. */
  const broadcast = (...contexts) => {
    for (const ctx of contexts) void ordering.handleBroadcast(ctx);
    return settle();
  };
  const advance = async (ms: number) => {
    scheduler.maxFrames = scheduler.frame + ms;
    scheduler.flush();
    scheduler.frame = scheduler.maxFrames;
    await settle();
  };
  const expectIdle = () => {
    expect(ordering.getStats()).toMatchObject({ trackedDocuments: 0, pendingPlaces: 0, longestQueue: 0 });
    expect(scheduler.actions).toHaveLength(0);
  };
  return { ordering, sent, events, begin, broadcast, advance, expectIdle };
}
