import type { Backend } from '../../backend/backend.js';
import { readKeyEntry } from '../../outbox/ids.js';
import type { OutboxTransaction } from '../../outbox/transaction.js';
import { isTombstone } from '../../protocol/documents.js';
import { toWireKey } from '../../protocol/keys.js';
import { isEqual, isFields } from '../../protocol/values.js';
import { keyOfId } from './key-map.js';
import { mapReferences, type Reference } from './references.js';

/** The key under which a change has sent an id whose document has been deleted since, and so has left the map. */
async function keyAsSent(
  tx: OutboxTransaction,
  { field, key: id }: Reference,
  sent: Reference[],
): Promise<IDBValidKey | undefined> {
  for (const reference of sent.filter((each) => each.field === field)) {
    const entry = await readKeyEntry(tx, reference);
    if (entry?.is === 'deleted' && isEqual(entry.id, id)) return reference.key;
  }
  return undefined;
}

/**
 * A document's JSON with its id in `remoteId`, and this device's keys in its references. In the answer to a change,
 * the references that it `sent` come back as they went, or it could not be told that the backend has that change.
 */
export async function withLocalKeys(
  backend: Backend,
  tx: OutboxTransaction,
  { storeName, id }: { storeName: string; id: IDBValidKey },
  json: unknown,
  sent: Reference[] = [],
): Promise<unknown> {
  if (!isFields(json) || isTombstone(json)) return json;
  const translated = await mapReferences(
    backend,
    storeName,
    json,
    async (reference) =>
      (await keyAsSent(tx, reference, sent)) ?? keyOfId(tx, reference.storeName, reference.key),
  );
  return { ...translated, remoteId: toWireKey(id) };
}
