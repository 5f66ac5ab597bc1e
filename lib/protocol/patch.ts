import { fieldOf, isEqual } from './values.js';
import type { Fields, Patch } from './wire.js';

/** The top-level fields that turn `before` into `after`. */
export const diff = (before: Fields, after: Fields): Patch => ({
  set: Object.fromEntries(
    Object.entries(after).filter(([name, value]) => !isEqual(fieldOf(before, name), value)),
  ),
  unset: Object.keys(before).filter((name) => !Object.hasOwn(after, name)),
});

/** A copy of `before` with the patch applied. */
export function applyPatch(before: Fields, { set, unset }: Patch): Fields {
  const after = { ...before, ...set };
  for (const name of unset) delete after[name];
  return after;
}
