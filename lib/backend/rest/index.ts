export { localKey } from '../../protocol/local-key.js';
export { jsonApi, type JsonApiOptions } from './json-api.js';
export type {
  ChangedSince,
  ListPage,
  Paging,
  ReferenceOptions,
  RequestSubject,
  ResourceOptions,
  RestOptions,
} from './options.js';
export { restBackend } from './rest-backend.js';
