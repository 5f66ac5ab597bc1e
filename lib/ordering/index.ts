export { concatMapByKey, type ConcatMapByKeyOptions } from './concat-map-by-key.js';
export { KeyedLock, type LockOptions, type Release } from './keyed-lock.js';
export {
  createPipeline,
  type Middleware,
  type MiddlewareCreator,
  type Pipeline,
  type Tx,
} from './pipeline.js';
export { TxOrderingMiddleware } from './tx-ordering-middleware.js';
export type { DocId, TxOrderingEvent, TxOrderingOptions, TxOrderingStats } from './tx-ordering-types.js';
