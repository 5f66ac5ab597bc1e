// For each store, the `view` of the backend's last answer: text that stands for what the caller could see then.
import { oncePerTransaction } from './shared-requests.js';
import { bookkeepingIn, type OutboxTransaction } from './transaction.js';

const placeOf = (storeName: string): IDBValidKey => ['view', storeName];

/** By store. The jobs of a transaction share one read. */
const earlierViewsIn = /* @__PURE__ */ oncePerTransaction(
  () => new Map<string, Promise<string | undefined>>(),
);

/** A store's view as it was when the transaction first asked. */
export function readView(tx: OutboxTransaction, storeName: string): Promise<string | undefined> {
  const views = earlierViewsIn(tx);
  if (!views.has(storeName)) views.set(storeName, bookkeepingIn(tx).get(placeOf(storeName)));
  return views.get(storeName)!;
}

export async function saveView(tx: OutboxTransaction, storeName: string, view: string): Promise<void> {
  await bookkeepingIn(tx).put(view, placeOf(storeName));
}
