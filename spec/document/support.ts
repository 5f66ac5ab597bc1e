import { READY, type PendingChange } from '../../lib/document/change.js';
import type { DocumentState, Rules } from '../../lib/document/state.js';
import { BACKEND_VERSIONS } from '../../lib/document/versions.js';
import { mergeFields } from '../../lib/protocol/merge.js';

export const RULES: Rules = {
  versions: BACKEND_VERSIONS,
  policy: 'merge',
  merge: mergeFields,
  deletesYield: false,
  sendsPatches: false,
  stampField: 'updatedAt',
  hasFeed: false,
  answersMayBeOld: false,
  isQuotaFull: false,
  now: 1000,
};

export const stateOf = (row?: unknown, more: Partial<DocumentState> = {}): DocumentState => ({
  row,
  changes: [],
  held: undefined,
  history: [],
  saves: [],
  ...more,
});

/** The state after the app has saved `object`, or without one has deleted the document, as lib/db records that. */
export function written(
  state: DocumentState,
  object?: any,
  more: Partial<PendingChange> = {},
): DocumentState {
  const value = object && { ...object, version: (object.version ?? 0) + 1 };
  const change: PendingChange = {
    id: (state.changes.at(-1)?.id ?? 0) + 1,
    operation: object ? 'put' : 'delete',
    storeName: 'items',
    key: 1,
    value,
    base: state.row,
    baseIsKnown: true,
    stage: READY,
    pulledCopy: undefined,
    revision: 0,
    maybeSent: false,
    hasLostRow: false,
    writer: 1,
    ...more,
  };
  return { ...state, row: value, changes: [...state.changes, change] };
}

export const edited = (state: DocumentState, fields: object, more?: Partial<PendingChange>) =>
  written(state, { ...(state.row as object), ...fields }, more);
