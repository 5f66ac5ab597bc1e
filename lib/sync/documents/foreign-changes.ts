import { concatMap, timer, type Observable } from 'rxjs';
import { oldestChangeOf, type DocumentKey } from '../../outbox/changes.js';
import {
  dropHistory,
  listHistories,
  readHistory,
  readUnlikelyHistory,
  saveHistory,
} from '../../outbox/histories.js';
import type { OutboxTransaction } from '../../outbox/transaction.js';
import { isTombstone } from '../../protocol/documents.js';
import { pruned, withEdit, type Arrival } from '../../protocol/history.js';
import { isEqual, isFields, omit, versionOf } from '../../protocol/values.js';
import type { Fields } from '../../protocol/wire.js';
import type { Leadership } from '../leader/leadership.js';
import type { Settings } from '../options/settings.js';

const FIRST_PRUNING = 30_000;
const PRUNING_INTERVAL = 3_600_000;
const PRUNED_AT_ONCE = 250;

/** A document's stamp, where that tells which of the backend's copies it comes from. */
export const lineageStampOf = ({ backend, updatedAtAttribute }: Settings, document: Fields): unknown =>
  backend.unversioned ? undefined : document[updatedAtAttribute];

/** Two copies of a document: the one that this device knew, and the one that has arrived. */
export interface Replacement {
  known: unknown;
  arrived: unknown;
  /** The row, if pending changes make it differ from `known`. */
  row?: unknown;
}

/** Notes in a document's history what was changed elsewhere, for forms that are open on an earlier copy. */
export async function noteForeignChange(
  settings: Settings,
  tx: OutboxTransaction,
  document: DocumentKey,
  { known, arrived, row = known }: Replacement,
): Promise<void> {
  const [knownVersion, version] = [versionOf(known), versionOf(arrived)];
  // The same version is this device's own write, with what the backend added to it.
  if (!isFields(arrived) || version === undefined || version === knownVersion) return;
  const at = settings.scheduler.now();
  const wasKnown = isFields(known) && knownVersion !== undefined && !isTombstone(known);
  if (isTombstone(arrived)) return wasKnown ? saveHistory(tx, document, [{ is: 'delete', at }]) : undefined;

  const arrival: Arrival = { version, stamp: lineageStampOf(settings, arrived), rowVersion: 0 };
  if (!wasKnown || version < knownVersion) {
    const hadEarlierLife = wasKnown || (await readUnlikelyHistory(tx, document)).length > 0;
    if (hadEarlierLife) await saveHistory(tx, document, [{ is: 'forgotten', at, last: arrival }]);
    return;
  }

  const [from, to] = [known, arrived].map((copy) => omit(copy, 'version', settings.updatedAtAttribute));
  if (isEqual(from, to)) return;
  const history = await readHistory(tx, document);
  const isNoted = history.some((change) => change.is === 'edit' && change.last.version === version);
  if (!isNoted)
    await saveHistory(
      tx,
      document,
      withEdit(history, at, { ...arrival, rowVersion: versionOf(row) ?? 0 }, from, to),
    );
}

/** Prunes some histories, and resolves to the last of their documents if more may follow. */
async function pruneSome(
  tx: OutboxTransaction,
  after: DocumentKey | undefined,
  now: number,
): Promise<DocumentKey | undefined> {
  const documents = await listHistories(tx, after, PRUNED_AT_ONCE);
  for (const { history, ...document } of documents) {
    const kept = pruned(history, now);
    // A pending change is compared with the history only when its turn has come.
    if (kept === history || (await oldestChangeOf(tx, document))) continue;
    await (kept.length ? saveHistory(tx, document, kept) : dropHistory(tx, document));
  }
  return documents[PRUNED_AT_ONCE - 1];
}

/** Keeps the histories small, while subscribed. */
export function pruneHistories({ settings: { scheduler }, write }: Leadership): Observable<unknown> {
  async function pruneAll(): Promise<void> {
    let last: DocumentKey | undefined;
    do last = await write([], (tx) => pruneSome(tx, last, scheduler.now()));
    while (last);
  }
  // What fails is pruned the next time.
  return timer(FIRST_PRUNING, PRUNING_INTERVAL, scheduler).pipe(concatMap(() => pruneAll().catch(() => {})));
}
