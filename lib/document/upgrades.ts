// An upgrade may rewrite a row that has pending changes. The backend must end on the new shape too, so that becomes
// a change. But it is no edit: it wins over another device's only where it has moved what a user wrote.
import { changedBetween, diff } from '../protocol/patch.js';
import { fieldOf, isEqual, isFields, omit } from '../protocol/values.js';
import type { Fields } from '../protocol/wire.js';
import { READY, revised, type PendingChange } from './change.js';
import { withBaseOfForm } from './forms.js';
import type { DocumentState } from './state.js';
import { BACKEND_VERSIONS } from './versions.js';

const fieldsIn = (document: unknown): Fields => (isFields(document) ? document : {});

/** An upgrade knows no options. Where these are not the right ones, an object's version alone tells what it has missed. */
const USUAL_STAMPS = { versions: BACKEND_VERSIONS, stampField: 'updatedAt' };

/** The fields that a change has edited. Those that an outdated form merely holds do not count. */
function editedBy(state: DocumentState, change: PendingChange): string[] {
  const { upgrade, base, value } = withBaseOfForm(state, change, change.base, USUAL_STAMPS);
  return upgrade?.edited ?? changedBetween(fieldsIn(base), fieldsIn(value));
}

/** A document's pending changes, where an upgrade has turned its row `base` into `value`, and the one to follow them. */
export function afterUpgrade(
  state: DocumentState,
  base: unknown,
  value: unknown,
): [PendingChange[], PendingChange] {
  const { set, unset } = diff(fieldsIn(base), fieldsIn(value));
  const added = omit(set, ...Object.keys(fieldsIn(base)));
  const earlier = state.changes.map(({ reshaped, ...change }) => ({
    ...change,
    reshaped: { set: { ...reshaped?.set, ...added }, unset: [...(reshaped?.unset ?? []), ...unset] },
  }));
  return [earlier, upgradeChange(state, base, value)];
}

function upgradeChange(state: DocumentState, base: unknown, value: unknown): PendingChange {
  const [before, after] = [fieldsIn(base), fieldsIn(value)];
  const rewritten = changedBetween(before, after);
  const editedBefore = new Set(state.changes.flatMap((change) => editedBy(state, change)));
  const sources = rewritten.filter((name) => Object.hasOwn(before, name));
  // Which old field a new one comes from can be told only by their values.
  const isRenamedFrom = (old: string, name: string): boolean => isEqual(before[old], fieldOf(after, name));
  function holdsEdit(name: string): boolean {
    if (!Object.hasOwn(after, name) && !editedBefore.has(name)) return false;
    const origins = sources.filter((old) => old === name || isRenamedFrom(old, name));
    return (origins.length ? origins : sources).some((old) => editedBefore.has(old));
  }
  return revised(state.changes.at(-1)!, {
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
