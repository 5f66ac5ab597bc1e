/** A transaction, as {@link TxOrderingMiddleware} reads it by default. */
export interface Tx {
  _id: string;
  /** The document that it changes. A transaction without one is not ordered. */
  objectId?: string | number | null;
  /** For your own use: the order is that of the calls to `tx`. */
  modifiedOn: number;
}

/** One step of a pipeline. `ctx` is any object, the same for both phases of one request. */
export interface Middleware<T = Tx, C extends object = object> {
  /** The first phase: applies the transactions. */
  tx(ctx: C, txes: readonly T[]): Promise<unknown>;
  /** The second phase: tells others what the request has applied. */
  handleBroadcast(ctx: C): Promise<void>;
}

/** Makes a middleware that hands on to `next`. The last of a pipeline gets no `next`. */
export type MiddlewareCreator<T = Tx, C extends object = object> = (
  next?: Middleware<T, C>,
) => Middleware<T, C>;

/** A chain of middleware, entered at the first. */
export interface Pipeline<T = Tx, C extends object = object> extends Middleware<T, C> {
  /** The first middleware of this class, as in `pipeline.find(TxOrderingMiddleware)?.getStats()`. */
  find<M>(type: abstract new (...args: never[]) => M): M | undefined;
}

/**
 * Chains middleware. A call enters at the first, and each decides when to call the next.
 *
 * @example
 * const pipeline = createPipeline([TxOrderingMiddleware.create(), () => ({ tx: save, handleBroadcast: send })]);
 * await pipeline.tx(ctx, txes);
 * await pipeline.handleBroadcast(ctx);
 */
export function createPipeline<T = Tx, C extends object = object>(
  creators: readonly MiddlewareCreator<T, C>[],
): Pipeline<T, C> {
  const chain: Middleware<T, C>[] = [];
  for (let index = creators.length - 1; index >= 0; index--) {
    const create = creators[index];
    const middleware = typeof create === 'function' ? create(chain[0]) : undefined;
    if (typeof middleware?.tx !== 'function' || typeof middleware.handleBroadcast !== 'function') {
      throw new TypeError(`Middleware ${index} must be a function that returns { tx, handleBroadcast }.`);
    }
    chain.unshift(middleware);
  }
  return {
    tx: async (ctx, txes) => chain[0]?.tx(ctx, txes),
    handleBroadcast: async (ctx) => chain[0]?.handleBroadcast(ctx),
    find: <M>(type: abstract new (...args: never[]) => M) =>
      chain.find((middleware) => middleware instanceof type) as M | undefined,
  };
}
