import { applyPatch, diff } from './patch.js';
import { isFields } from './values.js';

/** A three-way merge: `remote`, with what `local` changed since `base`. */
export type Merge = (base: unknown, local: unknown, remote: unknown) => unknown;

/** Merges by top-level field. Without fields, `local` stands. */
export const mergeFields: Merge = (base, local, remote) =>
  isFields(base) && isFields(local) && isFields(remote) ? applyPatch(remote, diff(base, local)) : local;
