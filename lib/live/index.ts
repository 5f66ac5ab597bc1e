export { LiveQuery } from './live-query-class.js';
export { liveQuery } from './live-query.js';
export { watchAll } from './watch-all.js';
export type { WatchOptions } from './watch-options.js';
export { watch } from './watch.js';
