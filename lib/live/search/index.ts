export type { Search } from './search.js';
export { words } from './words.js';
