// What a change needs of its files before it can go out. Pure.
import { idOfFile } from '../outbox/files.js';
import type { FileRecord } from '../outbox/records.js';
import { attachmentsIn, fileIdsIn, isAttachment } from '../protocol/attachment.js';
import { objectsIn } from '../protocol/objects-in.js';
import { fieldOf, isEqual } from '../protocol/values.js';

/** A backend may purge a file that no document refers to, but is trusted to keep it this long. */
const KEPT_UNREFERENCED_FOR = 24 * 3_600_000;

export const isLocal = ({ state }: FileRecord): boolean => state.is === 'local';

/** Whether a file was uploaded so long ago, for a change that did not arrive, that the backend may have purged it. */
export function mayBePurged(record: FileRecord, base: unknown, now: number): boolean {
  const { state, hasBytes } = record;
  const isOld = state.is === 'uploaded' && now - state.at > KEPT_UNREFERENCED_FOR;
  return isOld && hasBytes && !fileIdsIn(base).has(idOfFile(record));
}

/**
 * A value whose references have the fields that their uploads gave, or `undefined` if they all do already.
 * What the app or the backend has changed in a reference since stays.
 */
export function withUploadedFields(value: unknown, records: FileRecord[]): unknown {
  const byId = new Map(records.map((record) => [idOfFile(record), record]));
  const copy = structuredClone(value);
  let isAmended = false;
  for (const reference of attachmentsIn(copy)) {
    const record = byId.get(reference.$attachment);
    if (record?.state.is !== 'uploaded') continue;
    for (const [name, field] of Object.entries(record.state.fields)) {
      const current = fieldOf({ ...reference }, name);
      const isAsAdded = current === fieldOf({ ...record.attachment }, name);
      if (!isAsAdded || isEqual(current, field)) continue;
      // An assignment would take the name `__proto__` for the prototype.
      Object.defineProperty(reference, name, { value: field, enumerable: true });
      isAmended = true;
    }
  }
  return isAmended ? copy : undefined;
}

/** A copy of a value without its references to these files. */
export function withoutFiles(value: unknown, records: FileRecord[]): unknown {
  const ids = new Set(records.map(idOfFile));
  const isLeftOut = (held: unknown): boolean => isAttachment(held) && ids.has(held.$attachment);
  const copy = structuredClone(value);
  for (const holder of objectsIn(copy)) {
    if (Array.isArray(holder)) holder.splice(0, Infinity, ...holder.filter((item) => !isLeftOut(item)));
    else
      for (const [name, held] of Object.entries(holder))
        if (isLeftOut(held)) Reflect.deleteProperty(holder, name);
  }
  if (records.some((record) => fileIdsIn(copy).has(idOfFile(record))))
    throw new TypeError('With uploadNeedsOwner, a file must lie in a field or a list of its document');
  return copy;
}
