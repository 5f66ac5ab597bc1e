// An upgrade may rewrite a row that has pending changes. The backend must end on the new shape too, so that becomes
// a change. But it is no edit: it wins over another device's only where it has moved what a user wrote.
import { changedBetween, diff } from '../protocol/patch.js';
import { fieldOf, isEqual, isFields, omit } from '../protocol/values.js';
import type { Fields } from '../protocol/wire.js';
import { READY, revised, type PendingChange } from './change.js';

const fieldsIn = (document: unknown): Fields => (isFields(document) ? document : {});

const editedBy = ({ upgrade, base, value }: PendingChange): string[] =>
  upgrade?.edited ?? changedBetween(fieldsIn(base), fieldsIn(value));

/** A document's pending changes, where an upgrade has turned its row `base` into `value`, and the one to follow them. */
export function afterUpgrade(
  changes: PendingChange[],
  base: unknown,
  value: unknown,
): [PendingChange[], PendingChange] {
  const { set, unset } = diff(fieldsIn(base), fieldsIn(value));
  const added = omit(set, ...Object.keys(fieldsIn(base)));
  const earlier = changes.map(({ reshaped, ...change }) => ({
    ...change,
    reshaped: { set: { ...reshaped?.set, ...added }, unset: [...(reshaped?.unset ?? []), ...unset] },
  }));
  return [earlier, upgradeChange(changes, base, value)];
}

function upgradeChange(changes: PendingChange[], base: unknown, value: unknown): PendingChange {
  const [before, after] = [fieldsIn(base), fieldsIn(value)];
  const rewritten = changedBetween(before, after);
  const editedBefore = new Set(changes.flatMap(editedBy));
  const sources = rewritten.filter((name) => Object.hasOwn(before, name));
  // Which old field a new one comes from can be told only by their values.
  const isRenamedFrom = (old: string, name: string): boolean => isEqual(before[old], fieldOf(after, name));
  function holdsEdit(name: string): boolean {
    if (!Object.hasOwn(after, name) && !editedBefore.has(name)) return false;
    const origins = sources.filter((old) => old === name || isRenamedFrom(old, name));
    return (origins.length ? origins : sources).some((old) => editedBefore.has(old));
  }
  return revised(changes.at(-1)!, {
    operation: 'put',
    value,
    base,
    baseIsKnown: true,
    stage: READY,
    pulledCopy: undefined,
    maybeSent: false,
    writer: undefined,
    reshaped: undefined,
    upgrade: { edited: rewritten.filter(holdsEdit) },
  });
}

/** The change's value, without what the upgrade did to fields that hold no user's edit and have changed in `copy`. */
export function valueOfUpgrade({ base, value, upgrade }: PendingChange, copy: unknown): unknown {
  if (!upgrade || !isFields(base) || !isFields(value) || !isFields(copy)) return value;
  const yielding = changedBetween(base, copy).filter((name) => !upgrade.edited.includes(name));
  const asBefore = Object.entries(base).filter(([name]) => yielding.includes(name));
  return { ...omit(value, ...yielding), ...Object.fromEntries(asBefore) };
}

/** A document from an old `change` in the shape of a `newer` copy, so that a renamed field is not taken for an edit. */
export function inShapeOf(newer: Fields, older: Fields, change?: PendingChange): Fields {
  const { set = {}, unset = [] } = change?.reshaped ?? {};
  const added = Object.entries(set).filter(([name]) => name in newer && !(name in older));
  return { ...omit(older, ...unset.filter((name) => !(name in newer))), ...Object.fromEntries(added) };
}
