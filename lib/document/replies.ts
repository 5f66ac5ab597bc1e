// A reply to a write may show only some fields, and values in another form than they were sent or will be listed in.
import { SYNC_FIELDS } from '../protocol/documents.js';
import { changedBetween } from '../protocol/patch.js';
import { isStoredAs } from '../protocol/stored-as.js';
import { fieldOf, isEqual, isFields, omit, versionOf } from '../protocol/values.js';
import { valueToSend, type PendingChange } from './change.js';
import { inShapeOf } from './forms.js';
import { withSave } from './saves.js';
import type { DocumentState, Rules } from './state.js';

/**
 * Without versions, nothing tells whether the other fields in an acknowledgement were changed by the backend or by
 * another device. Either way an open form must not put them back.
 */
export function withReply(
  state: DocumentState,
  change: PendingChange,
  copy: unknown,
  rules: Rules,
): { state: DocumentState; copy: unknown } {
  const sent = valueToSend(change);
  if (rules.versions.areShared || !isFields(sent) || !isFields(copy)) return { state, copy };
  const touched = changedBetween(
    isFields(change.base) && change.operation === 'put' ? change.base : {},
    sent,
  );
  const [from, to] = [inShapeOf(copy, sent, change), copy].map((side) =>
    omit(side, ...SYNC_FIELDS, ...touched),
  );
  if (isEqual(from, to)) return { state, copy };
  const numbered = rules.versions.numbered(copy, sent);
  const save = { writer: 'backend', at: rules.now, version: versionOf(numbered)! } as const;
  return { state: { ...state, saves: withSave(state.saves, save, from, to) }, copy: numbered };
}

/** The fields that a reply has shown, if its `copy` may not be whole. That of a create may lack the API's defaults. */
export function shownAfter(
  state: DocumentState,
  { change, copy, shown }: { change: PendingChange; copy: unknown; shown?: string[] },
  { versions }: Rules,
): string[] | undefined {
  if (!shown || !isFields(copy) || change.operation === 'delete') return undefined;
  const lacksSome = Object.keys(copy).some((name) => !shown.includes(name) && !SYNC_FIELDS.includes(name));
  return lacksSome || change.operation === 'add' || state.shown ? versions.toRemember(shown) : undefined;
}

/** Whether the oldest change has met nothing in `remote` but the backend's form of the copy that it starts from. */
export function meetsOwnWrite(state: DocumentState, remote: unknown, { versions }: Rules): boolean {
  const [{ operation, base, value, stage }] = state.changes;
  if (stage.is !== 'ready' || !isFields(base) || !isFields(remote) || versionOf(remote) === versionOf(base))
    return false;
  // What the reply left out may have been edited elsewhere since, and must then not be overwritten or deleted unseen.
  const touched =
    operation === 'delete' || !isFields(value) ? Object.keys(base) : changedBetween(base, value);
  const atStake = touched.filter((name) => name in base && name in remote);
  return versions.isSameWrite(base, remote, state.shown && [...state.shown, ...atStake]);
}

/** The fields that an edit has changed, and that its reply shows as they were. */
export function ignoredBy(reply: unknown, change: PendingChange, stampField: string): string[] {
  const { operation, base, value } = change;
  if (operation !== 'put' || !isFields(base) || !isFields(value) || !isFields(reply)) return [];
  return changedBetween(base, value).filter((name) => {
    if (SYNC_FIELDS.includes(name) || name === stampField || !Object.hasOwn(reply, name)) return false;
    return isStoredAs(fieldOf(base, name), reply[name]) && !isStoredAs(fieldOf(value, name), reply[name]);
  });
}
