// From the backend's ids to this device's keys.
import type { References } from '../../backend/backend.js';
import type { PendingChange } from '../../document/change.js';
import { idOfChange } from '../../document/ids.js';
import { oldestChangeOf } from '../../outbox/changes.js';
import { saveKeyEntry } from '../../outbox/documents.js';
import { RECORDS } from '../../outbox/records.js';
import { oncePerTransaction } from '../../outbox/shared-requests.js';
import type { OutboxReading, OutboxTransaction } from '../../outbox/transaction.js';
import { documentId } from '../../protocol/change.js';
import { isTombstone } from '../../protocol/documents.js';
import { keyAt, toWireKey, withKeyPath, type KeyPath } from '../../protocol/keys.js';
import { localKey } from '../../protocol/local-key.js';
import { isEqual, isFields } from '../../protocol/values.js';
import type { Fields } from '../../protocol/wire.js';
import { mapReferences, referenceFieldsOf, type Reference } from './references.js';

/** The id of the document that a document's oldest change is about, or `undefined` if the backend has none yet. */
export const readIdOf = async (tx: OutboxReading, change: PendingChange): Promise<IDBValidKey | undefined> =>
  idOfChange(change, await RECORDS.keyEntry.get(tx, change.storeName, change.key));

async function findKey(tx: OutboxTransaction, storeName: string, id: IDBValidKey): Promise<IDBValidKey> {
  const [mapped, entry, pending] = await Promise.all([
    RECORDS.keyOfId.get(tx, storeName, id),
    RECORDS.keyEntry.get(tx, storeName, id),
    oldestChangeOf(tx, { storeName, key: id }),
  ]);
  if (mapped !== undefined) return mapped;
  const isTaken = entry !== undefined || (pending !== undefined && idOfChange(pending, entry) === undefined);
  if (!isTaken) return id;
  const key = localKey();
  await saveKeyEntry(tx, { storeName, key }, undefined, { is: 'mapped', id });
  return key;
}

/** So that two documents of one transaction which name the same id get the same new key. */
const lookupsIn = /* @__PURE__ */ oncePerTransaction(() => new Map<string, Promise<IDBValidKey>>());

/** The key for one of the backend's ids: the id itself, unless it is mapped or is another document's key here. */
export function keyOfId(tx: OutboxTransaction, storeName: string, id: IDBValidKey): Promise<IDBValidKey> {
  const [keys, name] = [lookupsIn(tx), documentId(storeName, id)];
  if (!keys.has(name)) keys.set(name, findKey(tx, storeName, id));
  return keys.get(name)!;
}

/** The key of a pulled document. If a part of its compound id is a reference, that part is a key here too. */
export async function keyOfPulled(
  references: References,
  tx: OutboxTransaction,
  { storeName, keyPath, id }: { storeName: string; keyPath: KeyPath; id: IDBValidKey },
): Promise<IDBValidKey> {
  const hasReference =
    Array.isArray(keyPath) &&
    referenceFieldsOf(references, storeName).some(([path]) => keyPath.includes(path));
  if (!hasReference) return keyOfId(tx, storeName, id);
  const parts = withKeyPath({}, keyPath, toWireKey(id)) as Fields;
  const local = await mapReferences(references, storeName, parts, (part) =>
    keyOfId(tx, part.storeName, part.key),
  );
  const key = keyAt(local, keyPath)!;
  const before = await RECORDS.keyEntry.get(tx, storeName, key);
  const entry = isEqual(key, id) ? undefined : ({ is: 'mapped', id } as const);
  if (!isEqual(before, entry)) await saveKeyEntry(tx, { storeName, key }, before, entry);
  return key;
}

/**
 * A document's JSON with its id in `remoteId`, and this device's keys in its references. In the answer to a change,
 * those that it `sent` come back as they went, also if they are deleted by now, or its own write could not be told.
 */
export async function withLocalKeys(
  references: References,
  tx: OutboxTransaction,
  { storeName, id }: { storeName: string; id: IDBValidKey },
  json: unknown,
  sent: Reference[] = [],
): Promise<unknown> {
  if (!isFields(json) || isTombstone(json)) return json;
  const entries = await Promise.all(sent.map((each) => RECORDS.keyEntry.get(tx, each.storeName, each.key)));
  const translated = await mapReferences(references, storeName, json, (reference) => {
    const place = entries.findIndex(
      (entry, i) =>
        entry?.is === 'deleted' && sent[i].field === reference.field && isEqual(entry.id, reference.key),
    );
    return sent[place]?.key ?? keyOfId(tx, reference.storeName, reference.key);
  });
  return { ...translated, remoteId: toWireKey(id) };
}
