// An upgrade may rewrite a row that has pending changes. The backend must end on the new shape too, so that becomes
// a change. But it is no edit: it wins over another device's only where it has moved what a user wrote.
import { changedBetween } from '../protocol/patch.js';
import { fieldOf, isEqual, isFields } from '../protocol/values.js';
import type { Fields } from '../protocol/wire.js';
import { READY, revised, type PendingChange } from './change.js';

const fieldsIn = (document: unknown): Fields => (isFields(document) ? document : {});

const editedBy = ({ upgrade, base, value }: PendingChange): string[] =>
  upgrade?.edited ?? changedBetween(fieldsIn(base), fieldsIn(value));

/** The change that follows a document's pending `changes`, where an upgrade has turned the row `base` into `value`. */
export function upgradeChange(changes: PendingChange[], base: unknown, value: unknown): PendingChange {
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
    upgrade: { edited: rewritten.filter(holdsEdit) },
  });
}

/** The `copy` with what the upgrade did, but for the fields that have changed there and hold no user's edit. */
export function replayUpgrade({ base, value, upgrade }: PendingChange, copy: unknown): unknown {
  if (!isFields(base) || !isFields(value) || !isFields(copy)) return value;
  const taken = changedBetween(base, value).filter(
    (name) => upgrade!.edited.includes(name) || isEqual(fieldOf(base, name), fieldOf(copy, name)),
  );
  const fields = { ...copy, ...Object.fromEntries(taken.map((name) => [name, fieldOf(value, name)])) };
  return Object.fromEntries(
    Object.entries(fields).filter(([name]) => !taken.includes(name) || Object.hasOwn(value, name)),
  );
}
