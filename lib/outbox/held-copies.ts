// A held copy is a document from the backend that cannot become its row yet, and waits for the end of a poll.
import type { DocumentKey } from './changes.js';
import { startingWith } from './layout.js';
import { oncePerTransaction } from './shared-requests.js';
import { bookkeepingIn, type OutboxTransaction } from './transaction.js';

const placeOf = ({ storeName, key }: DocumentKey): IDBValidKey => ['held', storeName, key];

/** Whether any copy at all was held when the transaction first asked. Usually none is, which spares other reads. */
export const holdsAnyCopy = /* @__PURE__ */ oncePerTransaction(
  async (tx) => (await bookkeepingIn(tx).getKey(startingWith('held'))) !== undefined,
);

export const readHeldCopy = (tx: OutboxTransaction, document: DocumentKey): Promise<unknown> =>
  bookkeepingIn(tx).get(placeOf(document));

export async function heldCopiesOf(
  tx: OutboxTransaction,
  storeName: string,
): Promise<{ key: IDBValidKey; copy: unknown }[]> {
  const range = startingWith('held', storeName);
  const [places, copies] = await Promise.all([
    bookkeepingIn(tx).getAllKeys(range),
    bookkeepingIn(tx).getAll(range),
  ]);
  return (places as IDBValidKey[][]).map(([, , key], i) => ({ key, copy: copies[i] }));
}

export async function holdCopy(tx: OutboxTransaction, document: DocumentKey, copy: unknown): Promise<void> {
  await bookkeepingIn(tx).put(copy, placeOf(document));
}

export const dropHeldCopy = (tx: OutboxTransaction, document: DocumentKey): Promise<void> =>
  bookkeepingIn(tx).delete(placeOf(document));
