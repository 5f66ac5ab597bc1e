// A migration gives every form of a document its new shape. So all that is pending goes out in that shape, and the
// migration itself is no edit.
import { undo } from '../protocol/deep-merge.js';
import { SYNC_FIELDS } from '../protocol/documents.js';
import { editOf, type ForeignChange } from '../protocol/history.js';
import { isFields, omit } from '../protocol/values.js';
import type { Fields } from '../protocol/wire.js';
import type { PendingChange } from './change.js';

/** It may change its argument, and lets `undefined` and tombstones pass. */
export type Migrate = (document: unknown) => unknown;

export function migratedChange(change: PendingChange, migrate: Migrate): PendingChange {
  const { value, base, pulledCopy, stage } = change;
  // Two of them may be one object.
  const ofCopy = (document: unknown): unknown => migrate(structuredClone(document));
  return {
    ...change,
    value: ofCopy(value),
    base: ofCopy(base),
    pulledCopy: ofCopy(pulledCopy),
    stage: stage.is === 'in-conflict' ? { ...stage, remote: ofCopy(stage.remote) } : stage,
  };
}

/** An edit holds only the fields that it changed, and a migration needs a whole document. The `newest` copy lends the others. */
export function migratedEdits<Change extends Pick<ForeignChange, 'is'>>(
  changes: Change[],
  migrate: Migrate,
  newest: unknown,
): Change[] {
  if (!isFields(newest)) return changes;
  const contentOf = (document: Fields): Fields =>
    omit(migrate(structuredClone(document)) as Fields, ...SYNC_FIELDS);
  let current = newest;
  const migrated = changes.toReversed().map((each) => {
    const change = each as unknown as ForeignChange;
    if (change.is !== 'edit') return each;
    const { at, first, last, before, after } = change;
    const to = { ...omit(current, ...Object.keys(before)), ...after };
    current = undo(to, change);
    return { ...each, ...editOf(at, first, last, contentOf(current), contentOf(to)) };
  });
  return migrated.reverse();
}
