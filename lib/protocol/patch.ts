import { fieldOf, isEqual } from './values.js';
import type { Fields, Patch } from './wire.js';

/** The top-level fields that turn `before` into `after`. */
export const diff = (before: Fields, after: Fields): Patch => ({
  set: Object.fromEntries(
    Object.entries(after).filter(([name, value]) => !isEqual(fieldOf(before, name), value)),
  ),
  unset: Object.keys(before).filter((name) => !Object.hasOwn(after, name)),
});

/** The top-level fields in which the two differ. */
export const changedBetween = (before: Fields, after: Fields): string[] =>
  Object.keys({ ...before, ...after }).filter(
    (name) => !isEqual(fieldOf(before, name), fieldOf(after, name)),
  );

/** A copy of `before` with the patch applied. */
export function applyPatch(before: Fields, { set, unset }: Patch): Fields {
  const after = { ...before, ...set };
  for (const name of unset) delete after[name];
  return after;
}
