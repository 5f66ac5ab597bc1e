export { LiveQuery } from './live-query-class.js';
