// What this device's own writes have changed in a document lately. A form has not seen another connection's write,
// nor what the backend showed in its acknowledgement, and must not undo either.
import { editOf, EDITS_KEPT_FOR, MAX_EDITS, MAX_SIZE, type Edit, type Reading } from '../protocol/history.js';
import { fieldOf, isEqual } from '../protocol/values.js';
import type { Fields } from '../protocol/wire.js';

/** `writer` is the connection that made the change, or `backend` for what an acknowledgement added to it. */
export type Save = (Edit | { is: 'delete'; at: number; size: 0 }) & { writer: number | 'backend' };

/** The saves with one more, which turned `from` into `to` and gave the document this `version`. */
export function withSave(
  saves: Save[],
  { writer, at, version, stamp }: Pick<Save, 'writer' | 'at'> & Reading,
  from: Fields,
  to: Fields,
): Save[] {
  if (isEqual(from, to)) return saves;
  const arrival = { version, stamp, rowVersion: 0 };
  const all = [...saves, { ...editOf(at, arrival, arrival, from, to), writer }].slice(-MAX_EDITS);
  while (all.length > 1 && all.reduce((sum, { size }) => sum + size, 0) > MAX_SIZE) all.shift();
  return all;
}

const holds = (value: Fields, { before, after }: Edit): boolean =>
  Object.keys({ ...before, ...after }).every((name) => isEqual(fieldOf(value, name), fieldOf(after, name)));

/** The saves that an object has not seen, which is being saved as `value` through the connection `writer`. */
export function savesMissedBy(saves: Save[], reading: Reading, value: Fields, writer?: number): Save[] {
  return saves.filter((save) => {
    // A change without a writer, from a tab of an earlier release, may be anyone's.
    if (save.writer !== 'backend' && (writer === undefined || writer === save.writer)) return false;
    // The version of an object that was read while the save was pending tells less than its fields.
    return save.is === 'delete' || (reading.version < save.last.version && !holds(value, save));
  });
}

/** The saves that are kept at this time, if any are. */
export function agedSaves(saves: Save[], now: number): Save[] | undefined {
  const kept = saves.filter(({ at }) => now - at <= EDITS_KEPT_FOR);
  if (kept.length === 0) return undefined;
  return kept.length === saves.length ? saves : kept;
}
