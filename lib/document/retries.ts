// Making a rejected change again, and the changes that stand for copies which a restored backend has lost.
import { conflictCause, type RejectedChange, type RejectionCause } from '../protocol/change.js';
import { mergeDeeply, undo } from '../protocol/deep-merge.js';
import { stampOf, SYNC_FIELDS } from '../protocol/documents.js';
import { isLost } from '../protocol/seen.js';
import { isFields, omit } from '../protocol/values.js';
import type { Fields, LostRange } from '../protocol/wire.js';
import { newestCopyOf } from './change.js';
import { inOrder } from './forms.js';
import type { DocumentState } from './state.js';

export const LOST: RejectionCause = {
  reason: 'lost',
  message: 'The backend was put back from a backup that lacks this copy',
};

/** The row without the writes that the backend has lost, or `undefined` if this device no longer knows those. */
export function baseOfLostCopy({ row, history, saves }: DocumentState, lost: LostRange[]): unknown {
  const lostEdits = inOrder(history, saves)
    .filter((change) => change.is === 'edit')
    .filter(({ last }) => isLost(stampOf({ updatedAt: last.stamp }), lost));
  return lostEdits.length ? lostEdits.reduceRight(undo, row as Fields) : undefined;
}

type Current = Pick<DocumentState, 'row' | 'changes'>;

/** What a rejected change started from. */
function baseOf({ row, changes }: Current, { cause, base, value }: RejectedChange): unknown {
  const copy = changes.length ? newestCopyOf(changes[0]) : row;
  // A copy that nobody has written since the restore is the very one that the lost writes started from.
  return cause.reason === 'lost' && stampOf(copy) <= stampOf(value) ? copy : base;
}

/** The document with the row's own version and stamp, so that it counts as an edit of the row as it is now. */
function onTopOf(row: unknown, document: unknown, stampField: string): unknown {
  if (!isFields(document)) return document;
  if (!isFields(row)) return omit(document, ...SYNC_FIELDS);
  const syncFields = [...SYNC_FIELDS, stampField].filter((name) => name in row);
  return { ...omit(document, 'version'), ...Object.fromEntries(syncFields.map((name) => [name, row[name]])) };
}

export type Retry =
  | { is: 'write'; value: unknown }
  | { is: 'delete' }
  /** It would overwrite newer work unseen, so it stays listed, as this. */
  | { is: 'rejected'; change: RejectedChange };

/** What it takes to make a rejected change again or, with a `choice`, to write that in its place. */
export function retryOf(state: Current, change: RejectedChange, choice: unknown, stampField: string): Retry {
  const { row } = state;
  if (choice !== undefined) return { is: 'write', value: onTopOf(row, choice, stampField) };
  if (change.operation === 'delete') return { is: 'delete' };
  const base = baseOf(state, change);
  if (change.cause.reason === 'lost' && base === undefined && row !== undefined) {
    const message =
      'Cannot merge: the document has changed since the restore, and what the lost copy changed is unknown';
    return { is: 'rejected', change: { ...change, remote: row, cause: conflictCause('no-base', message) } };
  }
  return { is: 'write', value: onTopOf(row, mergeDeeply(base, change.value, row), stampField) };
}
