// The one place that stores what becomes of documents: it loads their states, asks lib/document, and saves the results.
import { unwrap } from 'idb';
import type { ObservedStore } from '../../db/observe-writes.js';
import { withoutSpace } from '../../document/full-quota.js';
import { changesNeededBy, next, withRowHeld } from '../../document/next.js';
import type { DocumentEvent, DocumentState, Transition } from '../../document/state.js';
import { loadDocument, saveDocument } from '../../outbox/documents.js';
import { setRejected } from '../../outbox/rejected.js';
import { isFull, type OutboxTransaction } from '../../outbox/transaction.js';
import { quotaError } from '../../outbox/unsaved.js';
import type { DocumentKey } from '../../protocol/change.js';
import { withKey } from '../../protocol/documents.js';
import { isEqual } from '../../protocol/values.js';
import type { Syncer } from './identity.js';

type Uses = Pick<Syncer, 'settings' | 'identity'>;

export interface Applied extends Transition {
  document: DocumentKey;
  before: DocumentState;
  /** The error of a unique index that kept the row out. Its copy is held instead. */
  refusal?: Error;
}

/** Applies one event to each of these documents, which must all differ. Their stores must be in the transaction. */
export async function applyEvents(
  { settings, identity }: Uses,
  tx: OutboxTransaction,
  events: [DocumentKey, DocumentEvent][],
): Promise<Applied[]> {
  const moment = { now: settings.scheduler.now(), isQuotaFull: isFull(tx) };
  const all = await Promise.all(
    events.map(async ([document, event]): Promise<Applied> => {
      const before = await loadDocument(tx, document, {
        changes: changesNeededBy(event),
        ids: identity.keepsIds,
      });
      const rules = { ...settings.rulesOf(document.storeName), ...moment };
      const whole = next(before, event, rules);
      const transition = rules.isQuotaFull ? withoutSpace(before, event, whole, rules) : whole;
      if (!transition) throw quotaError();
      return { document, before, ...transition };
    }),
  );
  const [refusals] = await Promise.all([
    writeRows(tx, all),
    ...all.map(({ document, before, state }) => saveDocument(tx, document, before, state)),
    ...all.flatMap(({ rejected = [] }) => rejected.map((change) => setRejected(tx, change.id, change))),
  ]);
  for (const [applied, refusal] of refusals) {
    const held = withRowHeld(applied.before, applied);
    await saveDocument(tx, applied.document, applied.state, held.state);
    Object.assign(applied, held, { refusal });
  }
  return all;
}

export const applyEvent = async (
  uses: Uses,
  tx: OutboxTransaction,
  document: DocumentKey,
  event: DocumentEvent,
): Promise<Applied> => (await applyEvents(uses, tx, [[document, event]]))[0];

/** Resolves to the rows that a unique index has refused, which stay as they were. */
async function writeRows(tx: OutboxTransaction, all: Applied[]): Promise<Map<Applied, Error>> {
  async function writeEach(some: Applied[], from: Side, to: Side): Promise<Map<Applied, Error>> {
    const errors = await Promise.all(some.map((each) => writeRow(tx, each.document, from(each), to(each))));
    return new Map(errors.flatMap((error, i) => (error ? [[some[i], error]] : [])));
  }
  const changed = all.filter(({ before, state }) => !isEqual(before.row, state.row));
  const refusals = await writeEach(changed, OLD_ROW, NEW_ROW);

  // Documents may have swapped their values. So the refused rows go out of the way, and all come back new, or none.
  let together = changed.length > 1 ? [...refusals.keys()] : [];
  while (together.length) {
    await writeEach(together, OLD_ROW, NO_ROW);
    const refused = await writeEach(together, NO_ROW, NEW_ROW);
    if (refused.size === 0) break;
    await writeEach(together, NEW_ROW, NO_ROW);
    await writeEach(together, NO_ROW, OLD_ROW);
    together = together.filter((each) => !refused.has(each));
  }
  for (const each of together) refusals.delete(each);
  return refusals;
}

type Side = (applied: Applied) => unknown;
const OLD_ROW: Side = ({ before }) => before.row;
const NEW_ROW: Side = ({ state }) => state.row;
const NO_ROW: Side = () => undefined;

/** Resolves to the error if a unique index refuses the row, which does not abort the transaction. */
function writeRow(
  tx: OutboxTransaction,
  { storeName, key }: DocumentKey,
  before: unknown,
  row: unknown,
): Promise<Error | undefined> | undefined {
  // An upgrade may have removed the store.
  if (!tx.idb.objectStoreNames.contains(storeName)) return undefined;
  const store = unwrap(tx.idb.objectStore(storeName)) as ObservedStore;
  const { keyPath } = store;
  const request =
    row === undefined
      ? store.delete(key)
      : store.replace(before, withKey(row, keyPath, key), keyPath === null ? key : undefined);
  return new Promise((resolve, reject) => {
    // As a listener, which runs after the one that tells the journal.
    request.addEventListener('success', () => resolve(undefined));
    request.onerror = (event): void => {
      event.stopPropagation();
      if (request.error!.name !== 'ConstraintError') return reject(request.error);
      event.preventDefault();
      resolve(request.error!);
    };
  });
}
