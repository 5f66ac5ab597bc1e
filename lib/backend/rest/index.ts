export { localKey } from '../../protocol/local-key.js';
export type { ChangedSince, ListPage, ResourceOptions, RestOptions } from './options.js';
export { restBackend } from './rest-backend.js';
