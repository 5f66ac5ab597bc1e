// How the database names, indexes and compares rows, for the queries that must agree with it.
export { keyId, readKeyPath } from '../protocol/keys.js';
export { isEqual } from '../protocol/values.js';
