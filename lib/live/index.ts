export { LiveQuery } from './live-query-class.js';
export { liveQuery } from './live-query.js';
export type { Pair } from './pairs.js';
export { watchAll } from './watch-all.js';
export { watchCount } from './watch-count.js';
export type { WatchOptions } from './watch-options.js';
export { watch } from './watch.js';
export { withRelated } from './with-related.js';
