// A form saves an object that was read some time ago. If a change from elsewhere has arrived since, that is a conflict.
import { readHistory } from '../../outbox/histories.js';
import { revised, type PendingChange } from '../../outbox/pending-change.js';
import type { OutboxTransaction } from '../../outbox/transaction.js';
import { DELETED } from '../../protocol/documents.js';
import { originOf, type Reading } from '../../protocol/history.js';
import { isEqual, isFields, versionOf } from '../../protocol/values.js';
import { lineageStampOf } from '../documents/foreign-changes.js';
import type { Settings } from '../options/settings.js';

/** Whether a change replaces its document whatever that held: a create, a delete, or an object without `version`. */
export const startsAfresh = ({ operation, value, revision }: PendingChange): boolean =>
  operation !== 'put' || (revision === 0 && versionOf(value) === 1);

/** When the app read the object that it saved, unless that was just before. A write adds one to its version. */
function earlierReadingOf(settings: Settings, change: PendingChange): Reading | undefined {
  const { value, base, baseIsKnown, revision } = change;
  if (startsAfresh(change) || revision > 0 || !baseIsKnown || !isFields(value)) return undefined;
  const reading = { version: (versionOf(value) ?? 1) - 1, stamp: lineageStampOf(settings, value) };
  if (!isFields(base)) return reading;
  const hasStampOfRow = reading.stamp === undefined || isEqual(reading.stamp, lineageStampOf(settings, base));
  return reading.version === versionOf(base) && hasStampOfRow ? undefined : reading;
}

/**
 * The change as one in conflict with the backend's copy `remote`, if it comes from an outdated object. Its base is
 * then the row as that object would have it. Gives `undefined` for any other change.
 */
export async function asFormConflict(
  settings: Settings,
  tx: OutboxTransaction,
  change: PendingChange,
  remote: unknown = change.base,
): Promise<PendingChange | undefined> {
  const reading = earlierReadingOf(settings, change);
  if (!reading) return undefined;
  const origin = originOf(
    reading,
    isFields(change.base) ? change.base : undefined,
    await readHistory(tx, change),
  );
  if (origin.is === 'row') return undefined;
  if (origin.is === 'deleted') return revised(change, { stage: { is: 'in-conflict', remote: DELETED } });
  return revised(change, { base: origin.base, stage: { is: 'in-conflict', remote } });
}
