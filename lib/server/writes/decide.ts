import { applyChange, tombstoneOf } from '../../protocol/apply-change.js';
import { type Answer, answerOf } from '../../protocol/refusal.js';
import type { StoreKeys } from '../../protocol/store-keys.js';
import { type Fields, type LiveTransaction, TOMBSTONE } from '../../protocol/wire.js';
import { isVisible, outsideRealms, realmOf, sees, type View } from '../access/realms.js';
import { digestOf } from '../digest.js';
import type { ServerTx } from '../options.js';
import { formatStamp } from '../stamp.js';
import type { Departure, LogEntry, Row } from '../storage/storage.js';
import { documentOf } from './target.js';

/** What one transaction does. Only one that is accepted has `written`. */
export interface Decision {
  answer: Answer;
  written?: { row: Row; entry: LogEntry; departure?: Departure };
}

/** Characters of removed field names that any patch may carry. */
const UNSET_ALLOWANCE = 4096;

/** A small write must not keep the names of a huge old copy in memory. Without the patch, readers fetch the document. */
function withBoundedPatch(transaction: LiveTransaction, body: string): LiveTransaction {
  const { patch, ...rest } = transaction;
  return patch && patch.unset.join().length > body.length + UNSET_ALLOWANCE ? rest : transaction;
}

/** The protocol's rules, for a caller to whom a document of another realm does not exist. */
export function decideWrite(
  tx: ServerTx,
  view: View,
  stored: Row | undefined,
  keys: StoreKeys,
  stamp: number,
): Decision {
  const current = isVisible(stored, view) ? { ...stored, updatedAt: formatStamp(stored.stamp) } : undefined;
  const isTaken = !current && stored !== undefined && stored.version !== TOMBSTONE;
  if (tx.operation === 'add' && isTaken) return { answer: answerOf(outsideRealms()) };
  if (tx.operation !== 'delete' && !sees(view, realmOf(tx.value)))
    return { answer: answerOf(outsideRealms()) };

  const { answer, written } = applyChange(tx, current, keys, formatStamp(stamp));
  if (!written) return { answer };

  const { document, transaction } = written;
  const realm = document.version === TOMBSTONE ? current!.realm : realmOf(tx.value);
  const row = { ...documentOf(tx), ...document, stamp, realm };
  const entry: LogEntry = {
    _id: tx._id,
    objectId: tx.objectId,
    transaction: withBoundedPatch(transaction, row.body),
    realm,
  };
  if (!stored || stored.realm === realm) return { answer, written: { row, entry } };

  // Also over a tombstone, which the old realm's devices may not have pulled yet.
  const departure = {
    ...documentOf(tx),
    ...tombstoneOf(JSON.parse(stored.key), keys, document.updatedAt),
    stamp,
    realm: stored.realm,
    slot: digestOf(row.store, row.id, stored.realm),
  };
  if (current) {
    entry.moved = {
      from: stored.realm,
      document: row.shape === 'plain' ? undefined : (JSON.parse(row.body) as Fields),
    };
  }
  return { answer, written: { row, entry, departure } };
}
