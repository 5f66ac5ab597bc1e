// What this device's own writes have changed in a document lately. A form has not seen another connection's write,
// nor what the backend showed in its acknowledgement, and must not undo either.
import { editOf, EDITS_KEPT_FOR, MAX_EDITS, MAX_SIZE, type Edit, type Reading } from '../protocol/history.js';
import { fieldOf, isEqual } from '../protocol/values.js';
import type { Fields } from '../protocol/wire.js';

interface Saver {
  /** The connection that made the change, or `backend` for what an acknowledgement added to it. */
  writer: number | 'backend';
  /** The version that the row had from the app's write. While that was pending, it was not the copy's. */
  written?: number;
}

export type Save = (Edit | { is: 'delete'; at: number; size: 0 }) & Saver;

/** The saves with one more, which turned `from` into `to`, and gave the copy this `version` and `stamp`. */
export function withSave(
  saves: Save[],
  { at, version, stamp, ...saver }: Saver & Reading & { at: number },
  from: Fields,
  to: Fields,
): Save[] {
  if (isEqual(from, to)) return saves;
  const arrival = { version, stamp, rowVersion: 0 };
  const all = [...saves, { ...editOf(at, arrival, arrival, from, to), ...saver }].slice(-MAX_EDITS);
  while (all.length > 1 && all.reduce((sum, { size }) => sum + size, 0) > MAX_SIZE) all.shift();
  return all;
}

function hasMissed(
  { version }: Reading,
  value: Fields,
  { last, written, writer, before, after }: Edit & Saver,
  missedBefore: Save[],
  later: Save[],
): boolean {
  if (version >= last.version) return false;
  const names = Object.keys({ ...before, ...after });
  const isAs = (side: Fields, name: string): boolean => isEqual(fieldOf(value, name), fieldOf(side, name));
  // It may have been read while the save was pending, unless it has missed an earlier one of the same connection.
  // Then only its fields can tell.
  const mayHaveSeen =
    written !== undefined && version >= written && !missedBefore.some((save) => save.writer === writer);
  const wasSetBack = (name: string): boolean =>
    later.some(
      (save) => save.is === 'edit' && name in { ...save.before, ...save.after } && isAs(save.after, name),
    );
  if (mayHaveSeen) return names.some((name) => isAs(before, name) && !wasSetBack(name));
  return !names.every((name) => isAs(after, name));
}

/** The saves that an object has not seen, which is being saved as `value` through the connection `writer`. */
export function savesMissedBy(saves: Save[], reading: Reading, value: Fields, writer?: number): Save[] {
  const missed: Save[] = [];
  for (const [i, save] of saves.entries()) {
    // A change without a writer, from a tab of an earlier release, may be anyone's.
    if (save.writer !== 'backend' && (writer === undefined || writer === save.writer)) continue;
    if (save.is === 'delete' || hasMissed(reading, value, save, missed, saves.slice(i + 1)))
      missed.push(save);
  }
  return missed;
}

/** The saves that are kept at this time, if any are. */
export function agedSaves(saves: Save[], now: number): Save[] | undefined {
  const kept = saves.filter(({ at }) => now - at <= EDITS_KEPT_FOR);
  if (kept.length === 0) return undefined;
  return kept.length === saves.length ? saves : kept;
}
