import { applyChange } from '../../protocol/apply-change.js';
import { keyText } from '../../protocol/keys.js';
import { type Answer, answerOf, idempotencyKeyReused } from '../../protocol/refusal.js';
import { type Log, answerError } from '../log.js';
import type { ServerTx } from '../options.js';
import { formatStamp } from '../stamp.js';
import type { Commit, DocumentId, Effects, LogEntry, Receipt, Row, Snapshot } from '../storage/storage.js';
import type { Rules } from './change.js';

/** What became of one transaction. */
export interface Outcome {
  answer: Answer;
  /** Present if it was written. */
  entry?: LogEntry;
}

export interface Decision extends Effects {
  outcomes: Outcome[];
}

const nameOf = ({ store, id }: DocumentId): string => JSON.stringify([store, id]);
const documentOf = ({ store, key }: ServerTx): DocumentId => ({ store, id: keyText(key) });

function replay({ key, fingerprint, status, body }: Receipt, tx: ServerTx): Answer {
  if (fingerprint === tx.idempotency?.fingerprint) return { status, body };
  return answerOf(idempotencyKeyReused(key));
}

/** Decides the transactions in order. Each sees what the earlier ones wrote. */
function decide(txes: ServerTx[], snapshot: Snapshot, { keyPaths, limits }: Rules, log: Log): Decision {
  const stored = new Map(snapshot.rows.map((row) => [nameOf(row), row]));
  const known = new Map(snapshot.receipts.filter((r) => r.expires > snapshot.now).map((r) => [r.key, r]));
  const expires = Math.min(snapshot.now + limits.idempotencyRetention * 1000, Number.MAX_SAFE_INTEGER);
  const rows = new Map<string, Row>();
  const receipts: Receipt[] = [];
  let { clock } = snapshot;

  function decideOne(tx: ServerTx): Outcome {
    const first = tx.idempotency && known.get(tx.idempotency.key);
    if (first) return { answer: replay(first, tx) };

    const name = nameOf(documentOf(tx));
    const stamp = Math.max(snapshot.now, clock + 1);
    const row = rows.get(name) ?? stored.get(name);
    const current = row && { ...row, updatedAt: formatStamp(row.stamp) };
    const { answer, written } = applyChange(tx, current, keyPaths(tx.store), formatStamp(stamp));
    if (!written) return { answer };
    clock = stamp;
    rows.set(name, { ...documentOf(tx), ...written.document, stamp });
    if (tx.idempotency) {
      const receipt = { ...tx.idempotency, status: answer.status, body: answer.body, expires };
      known.set(receipt.key, receipt);
      receipts.push(receipt);
    }
    return { answer, entry: { _id: tx._id, objectId: tx.objectId, transaction: written.transaction } };
  }

  const outcomes = txes.map((tx): Outcome => {
    try {
      return decideOne(tx);
    } catch (error) {
      // A middleware handed on what JSON cannot carry. That must not fail the other requests of this commit.
      return { answer: answerError(error, log) };
    }
  });
  return {
    clock,
    rows: [...rows.values()],
    receipts,
    log: outcomes.flatMap(({ entry }) => entry ?? []),
    outcomes,
  };
}

/** The commit that applies these transactions of one scope. */
export const planCommit = (scope: string, txes: ServerTx[], rules: Rules, log: Log): Commit<Decision> => ({
  scope,
  documents: [...new Map(txes.map(documentOf).map((document) => [nameOf(document), document])).values()],
  idempotencyKeys: [...new Set(txes.flatMap(({ idempotency }) => idempotency?.key ?? []))],
  decide: (snapshot) => decide(txes, snapshot, rules, log),
});
