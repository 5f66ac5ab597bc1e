import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const BENCH = fileURLToPath(new URL('..', import.meta.url));
export const ROOT = join(BENCH, '../..');
/** Under node_modules, so that a bundle finds the native packages and git ignores it. */
export const CACHE = join(ROOT, 'node_modules/.cache/synclane-bench');
