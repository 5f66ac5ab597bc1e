import type { Backend } from '../../backend/backend.js';
import { readKeyEntry } from '../../outbox/ids.js';
import type { OutboxTransaction } from '../../outbox/transaction.js';
import { isTombstone } from '../../protocol/documents.js';
import { toWireKey } from '../../protocol/keys.js';
import { isEqual, isFields } from '../../protocol/values.js';
import { keyOfId } from './key-map.js';
import { mapReferences, type Reference } from './references.js';

/** A reference to a document that has been deleted, so that its `id` no longer leads to its key. */
interface Released extends Reference {
  id: IDBValidKey;
}

async function releasedAmong(tx: OutboxTransaction, references: Reference[]): Promise<Released[]> {
  const entries = await Promise.all(references.map((reference) => readKeyEntry(tx, reference)));
  return entries.flatMap((entry, i) => (entry?.is === 'deleted' ? [{ ...references[i], id: entry.id }] : []));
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
  const released = sent.length > 0 ? await releasedAmong(tx, sent) : [];
  const translated = await mapReferences(backend, storeName, json, async (reference) => {
    const asSent = released.find((each) => each.field === reference.field && isEqual(each.id, reference.key));
    return asSent?.key ?? keyOfId(tx, reference.storeName, reference.key);
  });
  return { ...translated, remoteId: toWireKey(id) };
}
