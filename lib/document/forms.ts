// A form saves an object that was read some time ago. If a change from elsewhere has come since, that is a conflict.
import { DELETED, isTombstone, SYNC_FIELDS } from '../protocol/documents.js';
import { caughtUp, hasMissedAny, originOf, withEdit } from '../protocol/history.js';
import type { Arrival, Edit, History, Reading } from '../protocol/history.js';
import { changedBetween } from '../protocol/patch.js';
import { isStoredAs } from '../protocol/stored-as.js';
import { fieldOf, isEqual, isFields, omit, versionOf } from '../protocol/values.js';
import type { Fields } from '../protocol/wire.js';
import { revised, startsAfresh, valueToSend, type PendingChange } from './change.js';
import { savesMissedBy, withSave, type Save } from './saves.js';
import type { DocumentState, Rules } from './state.js';

type Stamping = Pick<Rules, 'versions' | 'stampField'>;

const stampIn = (document: Fields, { versions, stampField }: Stamping): unknown =>
  versions.stampOf(document, stampField);

const readingOf = (row: Fields, rules: Stamping): Reading => ({
  version: versionOf(row) ?? 0,
  stamp: stampIn(row, rules),
});

const contentOf = (document: Fields, { stampField }: Stamping): Fields =>
  omit(document, ...SYNC_FIELDS, stampField);

/** A document from an old `change` in the shape of a `newer` copy, so that a renamed field is not taken for an edit. */
export function inShapeOf(newer: Fields, older: Fields, change?: PendingChange): Fields {
  const { set = {}, unset = [] } = change?.reshaped ?? {};
  const added = Object.entries(set).filter(([name]) => name in newer && !(name in older));
  return { ...omit(older, ...unset.filter((name) => !(name in newer))), ...Object.fromEntries(added) };
}

/** Notes what was changed elsewhere between the copy that this device has `known`, and one that has `arrived`. */
export function withForeignChange(
  before: DocumentState,
  known: unknown,
  arrived: unknown,
  rules: Rules,
): DocumentState {
  const { history, saves, shown, row = known } = before;
  // A copy that arrives is whole.
  const state = shown && arrived !== undefined ? { ...before, shown: undefined } : before;
  const { now: at } = rules;
  const [knownVersion, version] = [versionOf(known), versionOf(arrived)];
  // The same version is this device's own write, with what the backend added to it.
  if (!isFields(arrived) || version === undefined || version === knownVersion) return state;
  const wasKnown = isFields(known) && knownVersion !== undefined && !isTombstone(known);
  if (isTombstone(arrived))
    return wasKnown ? { ...state, history: [{ is: 'delete', at }], saves: [] } : state;

  const arrival: Arrival = { version, stamp: stampIn(arrived, rules), rowVersion: 0 };
  if (!wasKnown || version < knownVersion) {
    const hadEarlierLife = wasKnown || history.length > 0 || state.saves.length > 0;
    return hadEarlierLife
      ? { ...state, history: [{ is: 'forgotten', at, last: arrival }], saves: [] }
      : state;
  }

  const [from, to] = [
    contentOf(inShapeOf(arrived, known, state.changes[0]), rules),
    contentOf(arrived, rules),
  ];
  const noted = [...history, ...saves.filter(({ writer }) => writer === 'backend')];
  const isNoted = noted.some((change) => change.is === 'edit' && change.last.version === version);
  if (isNoted || isEqual(from, to)) return state;
  if (rules.versions.isSameWrite(known, arrived, shown))
    return { ...state, saves: withSave(saves, { writer: 'backend', at, version }, from, to) };
  return {
    ...state,
    history: withEdit(history, at, { ...arrival, rowVersion: versionOf(row) ?? 0 }, from, to),
  };
}

/** Notes a change that the backend has taken, and of which it holds this `copy`. */
export function withOwnChange(
  state: DocumentState,
  change: PendingChange,
  copy: unknown,
  rules: Rules,
): DocumentState {
  const { operation, base, writer } = change;
  const { now: at } = rules;
  const sent = valueToSend(change);
  const noted = startsAfresh(change) ? { ...state, history: [], saves: [] } : state;
  if (writer === undefined) return noted;
  if (operation === 'delete') return { ...noted, saves: [{ is: 'delete', at, size: 0, writer }] };
  if (operation === 'add' || !isFields(base) || !isFields(sent) || !isFields(copy)) return noted;

  const [from, to] = [contentOf(base, rules), contentOf(sent, rules)];
  const version = versionOf(sent) ?? 0;
  const saves = withSave(
    noted.saves,
    { writer, written: versionOf(change.value), at, version, stamp: stampIn(copy, rules) },
    from,
    to,
  );
  return { ...noted, saves };
}

/** When the app read the object that it saved, unless that was just before. A write adds one to its version. */
export function earlierReadingOf(change: PendingChange, rules: Stamping): Reading | undefined {
  const { value, base, baseIsKnown, revision } = change;
  if (startsAfresh(change) || revision > 0 || !baseIsKnown || !isFields(value)) return undefined;
  const reading = { version: (versionOf(value) ?? 1) - 1, stamp: stampIn(value, rules) };
  if (!isFields(base)) return reading;
  const hasStampOfRow = reading.stamp === undefined || isEqual(reading.stamp, stampIn(base, rules));
  return reading.version === versionOf(base) && hasStampOfRow ? undefined : reading;
}

/** The changes from elsewhere and these saves, oldest first. */
export function inOrder(history: History, saves: Save[]): History {
  const versionAfter = (change: History[number]): number => ('last' in change ? change.last.version : 0);
  return [...history, ...saves].sort((a, b) => versionAfter(a) - versionAfter(b));
}

/**
 * A change from an outdated object, with the row as that object would have it for its base. It is in conflict with
 * the backend's copy `remote` if it has missed a change from elsewhere. Any other change is given back as it is.
 */
export function withBaseOfForm(
  { history, saves }: DocumentState,
  change: PendingChange,
  remote: unknown,
  rules: Stamping,
): PendingChange {
  const reading = earlierReadingOf(change, rules);
  if (!reading) return change;
  const { base } = change;
  const ofOthers = inOrder(
    history,
    saves.filter(({ writer }) => writer !== change.writer),
  );
  const row = isFields(base) ? caughtUp(base, readingOf(base, rules), reading, ofOthers) : undefined;
  const missed = savesMissedBy(saves, reading, change.value as Fields, change.writer);
  const origin = originOf(reading, row, inOrder(history, missed));
  if (origin.is === 'row') return !row || isEqual(row, base) ? change : revised(change, { base: row });
  if (origin.is === 'deleted') return revised(change, { stage: { is: 'in-conflict', remote: DELETED } });

  // What an acknowledgement added may be the backend's own doing, and is a conflict only with an edit of that.
  const edited = origin.base ? changedBetween(origin.base, change.value as Fields) : [];
  const alters = ({ before, after }: Edit, name: string): boolean =>
    name in after && !isStoredAs(fieldOf(before, name), after[name]);
  const rivals = missed.filter(
    (save) => save.writer !== 'backend' || (save.is === 'edit' && edited.some((name) => alters(save, name))),
  );
  const isConflict = originOf(reading, row, inOrder(history, rivals)).is !== 'row';
  return revised(change, {
    base: origin.base,
    stage: isConflict ? { is: 'in-conflict', remote } : change.stage,
  });
}

/** Whether a delete that was queued behind other changes has not seen an edit which those have met. */
export function hasMissedEdit({ history }: DocumentState, { base }: PendingChange, rules: Rules): boolean {
  return isFields(base) && hasMissedAny(readingOf(base, rules), history);
}
