// What other devices have changed in a document lately, so that a save from a form which has not seen those changes
// can be told from one that means to undo them.
import { undo } from './deep-merge.js';
import { diff } from './patch.js';
import { isEqual, omit } from './values.js';
import type { Fields } from './wire.js';

/** Tells whether an object was read before a copy of its document arrived. */
export interface Arrival {
  version: number;
  stamp?: unknown;
  /** The row's version at that time. Pending writes may have raised it to the copy's, or beyond. */
  rowVersion: number;
}

/** One or more changes from elsewhere. `at` is when the last of them arrived, by this device's clock. */
export type ForeignChange =
  /** `before` and `after` hold the top-level fields that changed. */
  | { is: 'edit'; at: number; first: Arrival; last: Arrival; before: Fields; after: Fields; size: number }
  /** What changed is no longer known. */
  | { is: 'forgotten'; at: number; last: Arrival }
  | { is: 'delete'; at: number };

export type Edit = Extract<ForeignChange, { is: 'edit' }>;

/** Oldest first. */
export type History = ForeignChange[];

/** What an object shows of when it was read. */
export interface Reading {
  version: number;
  stamp?: unknown;
}

const HOUR = 3_600_000;
export const EDITS_KEPT_FOR = 25 * HOUR;
const DELETES_KEPT_FOR = 30 * 24 * HOUR;
/** Beyond either, a document's oldest edits are joined. The size is in characters of JSON. */
export const MAX_EDITS = 100;
export const MAX_SIZE = 250_000;

const sizeOf = (value: unknown): number =>
  JSON.stringify(value, (_name, held: unknown) => (typeof held === 'bigint' ? `${held}` : held)).length;

/** The edit that turned `from` into `to`. */
export function editOf(at: number, first: Arrival, last: Arrival, from: Fields, to: Fields): Edit {
  const [before, after] = [diff(to, from).set, diff(from, to).set];
  return { is: 'edit', at, first, last, before, after, size: sizeOf([before, after]) };
}

/** One edit for two. An object that was read between them then has no known base. */
function join(older: Edit, newer: Edit): Edit {
  const from = { ...omit(newer.before, ...Object.keys(older.after)), ...older.before };
  const to = { ...omit(older.after, ...Object.keys(newer.before)), ...newer.after };
  return editOf(newer.at, older.first, newer.last, from, to);
}

/** The history with one more edit, which turned `from` into `to`. */
export function withEdit(history: History, at: number, arrival: Arrival, from: Fields, to: Fields): History {
  const edits = [...history.filter((change) => change.is === 'edit'), editOf(at, arrival, arrival, from, to)];
  const isTooLarge = (): boolean =>
    edits.length > MAX_EDITS || edits.reduce((sum, { size }) => sum + size, 0) > MAX_SIZE;
  while (edits.length > 2 && isTooLarge()) edits.splice(0, 2, join(edits[0], edits[1]));
  return [...history.filter((change) => change.is === 'forgotten'), ...edits];
}

/** The history without the content of what is past keeping, if any is left. It is the same array if nothing is. */
export function agedHistory(history: History, now: number): History | undefined {
  const [first] = history;
  if (first.is === 'delete') return now - first.at > DELETES_KEPT_FOR ? undefined : history;
  const expired = history.findLast(
    (change): change is Edit => change.is === 'edit' && now - change.at > EDITS_KEPT_FOR,
  );
  if (!expired) return history;
  return [
    { is: 'forgotten', at: expired.at, last: expired.last },
    ...history.slice(history.indexOf(expired) + 1),
  ];
}

/** Stamps are numbers, or dates as text, whose fraction of a second may be finer than `Date` can hold. */
function isEarlier(a: unknown, b: unknown): boolean {
  const [timeOfA, timeOfB] = [a, b].map((stamp) =>
    isNaN(Number(stamp)) ? Date.parse(`${stamp}`) : Number(stamp),
  );
  if (timeOfA === timeOfB || isNaN(timeOfA - timeOfB))
    return `${a}`.length === `${b}`.length && `${a}` < `${b}`;
  return timeOfA < timeOfB;
}

function hasMissed({ version, stamp }: Reading, arrival: Arrival): boolean {
  if (version < arrival.version) return true;
  // Pending writes raise an object's version but not its stamp, so the stamp is the better witness.
  if (stamp != null && arrival.stamp != null) return isEarlier(stamp, arrival.stamp);
  return version <= arrival.rowVersion;
}

export const hasMissedAny = (reading: Reading, history: History): boolean =>
  history.some((change) => change.is === 'edit' && hasMissed(reading, change.last));

/** The `row` with the edits that a later `reading` has seen. It lacks them if an older form was saved in between. */
export const caughtUp = (row: Fields, ofRow: Reading, reading: Reading, history: History): Fields =>
  history
    .filter((change) => change.is === 'edit')
    .filter(({ last }) => hasMissed(ofRow, last) && !hasMissed(reading, last))
    .reduce((redone, { before, after }) => undo(redone, { before: after, after: before }), row);

/** What a saved object started from. */
export type Origin =
  /** The row: it has missed nothing. */
  | { is: 'row' }
  /** `base` is the row without the changes that it missed, or `undefined` if those are not known. */
  | { is: 'outdated'; base: Fields | undefined }
  | { is: 'deleted' };

/** Finds what an object started from, given the `row` that it replaced. */
export function originOf(reading: Reading, row: Fields | undefined, history: History): Origin {
  let base = row;
  for (const change of [...history].reverse()) {
    if (change.is === 'delete') return row ? { is: 'row' } : { is: 'deleted' };
    if (!base || !hasMissed(reading, change.last)) break;
    if (change.is === 'forgotten' || !hasMissed(reading, change.first))
      return { is: 'outdated', base: undefined };
    base = undo(base, change);
  }
  return isEqual(base, row) ? { is: 'row' } : { is: 'outdated', base };
}
