import type { History } from '../protocol/history.js';
import type { DocumentKey } from './changes.js';
import { startingWith } from './layout.js';
import { oncePerTransaction } from './shared-requests.js';
import { bookkeepingIn, isFull, type OutboxTransaction } from './transaction.js';

const placeOf = ({ storeName, key }: DocumentKey): IDBValidKey => ['history', storeName, key];

/** Until something changes elsewhere there is no history, so a first pull makes one request for a page. */
const hasAnyHistory = /* @__PURE__ */ oncePerTransaction(
  async (tx) => (await bookkeepingIn(tx).getKey(startingWith('history'))) !== undefined,
);

export async function readHistory(tx: OutboxTransaction, document: DocumentKey): Promise<History> {
  return (await bookkeepingIn(tx).get(placeOf(document))) ?? [];
}

/** The same for a document that is unlikely to have one. It misses what this transaction has saved. */
export const readUnlikelyHistory = async (tx: OutboxTransaction, document: DocumentKey): Promise<History> =>
  (await hasAnyHistory(tx)) ? readHistory(tx, document) : [];

export async function saveHistory(
  tx: OutboxTransaction,
  document: DocumentKey,
  history: History,
): Promise<void> {
  if (!isFull(tx)) await bookkeepingIn(tx).put(history, placeOf(document));
}

export async function dropHistory(tx: OutboxTransaction, document: DocumentKey): Promise<void> {
  if (await hasAnyHistory(tx)) await bookkeepingIn(tx).delete(placeOf(document));
}

/** Up to `limit` histories, in the order of their documents, behind that of `after`. */
export async function listHistories(
  tx: OutboxTransaction,
  after: DocumentKey | undefined,
  limit: number,
): Promise<(DocumentKey & { history: History })[]> {
  const all = startingWith('history');
  const range = after ? IDBKeyRange.bound(placeOf(after), all.upper, true, true) : all;
  const store = bookkeepingIn(tx);
  const [places, histories] = await Promise.all([store.getAllKeys(range, limit), store.getAll(range, limit)]);
  return (places as [string, string, IDBValidKey][]).map(([, storeName, key], i) => ({
    storeName,
    key,
    history: histories[i],
  }));
}
