// Which id belongs to which key. A document keeps for good the key under which this device stored it.
import { oldestChangeOf, type DocumentKey } from '../../outbox/changes.js';
import { readKeyEntry, readKeyOf, saveKeyEntry } from '../../outbox/ids.js';
import { knownCopyOf, type PendingChange } from '../../outbox/pending-change.js';
import type { OutboxTransaction } from '../../outbox/transaction.js';
import { documentId } from '../../protocol/change.js';
import { fromWireKey } from '../../protocol/keys.js';
import { localKey } from '../../protocol/local-key.js';
import { isFields } from '../../protocol/values.js';

export const remoteIdOf = (document: unknown): IDBValidKey | undefined =>
  isFields(document) ? fromWireKey(document.remoteId) : undefined;

/** The id of the document that a document's oldest change is about, or `undefined` if the backend has none yet. */
export async function idOfChange(
  tx: OutboxTransaction,
  change: PendingChange,
): Promise<IDBValidKey | undefined> {
  if (change.operation === 'add') return undefined;
  const entry = await readKeyEntry(tx, change);
  if (entry) return entry.is === 'mapped' ? entry.id : undefined;
  return remoteIdOf(knownCopyOf(change));
}

/** Whether a key belongs to a document whose id is not that key. */
async function isTaken(tx: OutboxTransaction, document: DocumentKey): Promise<boolean> {
  const [entry, pending] = await Promise.all([readKeyEntry(tx, document), oldestChangeOf(tx, document)]);
  return entry !== undefined || (pending !== undefined && (await idOfChange(tx, pending)) === undefined);
}

async function findKey(tx: OutboxTransaction, storeName: string, id: IDBValidKey): Promise<IDBValidKey> {
  const mapped = await readKeyOf(tx, storeName, id);
  if (mapped !== undefined) return mapped;
  if (!(await isTaken(tx, { storeName, key: id }))) return id;
  const key = localKey();
  await saveKeyEntry(tx, { storeName, key }, { is: 'mapped', id });
  return key;
}

/** So that two documents of one transaction which name the same id get the same new key. */
const lookups = /* @__PURE__ */ new WeakMap<OutboxTransaction, Map<string, Promise<IDBValidKey>>>();

/** The key for one of the backend's ids: the id itself, unless it is mapped or is another document's key here. */
export function keyOfId(tx: OutboxTransaction, storeName: string, id: IDBValidKey): Promise<IDBValidKey> {
  if (!lookups.has(tx)) lookups.set(tx, new Map());
  const keys = lookups.get(tx)!;
  const name = documentId(storeName, id);
  if (!keys.has(name)) keys.set(name, findKey(tx, storeName, id));
  return keys.get(name)!;
}

/** Notes that a document is gone from the backend, which may give its id out again. */
export async function releaseId(tx: OutboxTransaction, document: DocumentKey): Promise<void> {
  const entry = await readKeyEntry(tx, document);
  if (entry?.is === 'mapped') await saveKeyEntry(tx, document, { is: 'deleted', id: entry.id });
}
