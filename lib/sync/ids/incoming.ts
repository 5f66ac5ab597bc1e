import type { Backend } from '../../backend/backend.js';
import type { OutboxTransaction } from '../../outbox/transaction.js';
import { isTombstone } from '../../protocol/documents.js';
import { toWireKey } from '../../protocol/keys.js';
import { isFields } from '../../protocol/values.js';
import { keyOfId } from './key-map.js';
import { mapReferences } from './references.js';

/** A document's JSON with its id in `remoteId`, and this device's keys in its references. */
export async function withLocalKeys(
  backend: Backend,
  tx: OutboxTransaction,
  { storeName, id }: { storeName: string; id: IDBValidKey },
  json: unknown,
): Promise<unknown> {
  if (!isFields(json) || isTombstone(json)) return json;
  const translated = await mapReferences(backend, storeName, json, (reference) =>
    keyOfId(tx, reference.storeName, reference.key),
  );
  return { ...translated, remoteId: toWireKey(id) };
}
