import type { OutgoingChange } from '../../backend/backend.js';
import { oldestChangeOf } from '../../outbox/changes.js';
import { readKeyEntry } from '../../outbox/ids.js';
import type { OutboxTransaction } from '../../outbox/transaction.js';
import { isSameDocument } from '../../protocol/change.js';
import { textOf, toWireKey, withKeyPath, type KeyPath } from '../../protocol/keys.js';
import { isFields, omit } from '../../protocol/values.js';
import type { Fields } from '../../protocol/wire.js';
import type { Leadership } from '../leader/leadership.js';
import { mapReferences, referencesIn, type Reference } from './references.js';

/** Why a reference has no id. If `mayBePulled`, a poll of its store may still bring the document. */
export interface BrokenReference {
  storeName: string;
  message: string;
  mayBePulled: boolean;
  /** An earlier attempt may have found the document, and so have gone out. */
  mayHaveExisted: boolean;
}

/** Whether a key without an entry in the map is an id: that of a pulled document, or of one that is not held here. */
async function isId(
  { polledStores, settings }: Leadership,
  tx: OutboxTransaction,
  reference: Reference,
): Promise<boolean> {
  const { storeName, key } = reference;
  if (typeof key === 'number') return key >= 0;
  const isHeldWhole = polledStores.includes(storeName) && !settings.storeOf(storeName).params;
  if (!isHeldWhole) return true;
  const known: unknown =
    (await oldestChangeOf(tx, reference))?.base ?? (await tx.idb.objectStore(storeName).get(key));
  return isFields(known) && known.remoteId !== undefined;
}

/** The first reference that a change sets to a document which the backend does not have. */
export async function brokenReferenceOf(
  leader: Leadership,
  tx: OutboxTransaction,
  { storeName, value, base }: OutgoingChange,
): Promise<BrokenReference | undefined> {
  const { backend } = leader.settings;
  const inBase = referencesIn(backend, storeName, base);
  for (const reference of referencesIn(backend, storeName, value)) {
    const entry = await readKeyEntry(tx, reference);
    const broken = (why: string): BrokenReference => ({
      storeName: reference.storeName,
      message: `"${reference.field}" refers to "${textOf(reference.key)}" of "${reference.storeName}", which ${why}`,
      mayBePulled: entry === undefined,
      mayHaveExisted: entry?.is !== 'never-created',
    });
    if (entry?.is === 'never-created') return broken(`was not created: ${entry.why}`);
    // What the backend itself says is no reason to refuse an edit.
    if (inBase.some((other) => other.field === reference.field && isSameDocument(other, reference))) continue;
    if (entry?.is === 'deleted') return broken('was deleted');
    if (!entry && !(await isId(leader, tx, reference))) return broken('does not exist');
  }
  return undefined;
}

/** A document's JSON without this device's key and `remoteId`, but with its `id` if it has one. */
export function withRemoteId(json: Fields, keyPath: KeyPath | null, id: IDBValidKey | undefined): Fields {
  const fields = omit(json, 'remoteId');
  // The parts of a compound key are ordinary fields.
  if (typeof keyPath !== 'string') return fields;
  return JSON.parse(
    JSON.stringify(withKeyPath(fields, keyPath, id === undefined ? undefined : toWireKey(id))),
  );
}

/** The change with the backend's ids in place of this device's keys. */
export async function withIds(
  { settings }: Leadership,
  tx: OutboxTransaction,
  change: OutgoingChange,
  id: IDBValidKey | undefined,
): Promise<OutgoingChange> {
  async function idOf(reference: Reference): Promise<IDBValidKey | undefined> {
    const entry = await readKeyEntry(tx, reference);
    if (!entry) return reference.key;
    return entry.is === 'never-created' ? undefined : entry.id;
  }
  const translate = async (json: unknown): Promise<unknown> =>
    isFields(json)
      ? withRemoteId(await mapReferences(settings.backend, change.storeName, json, idOf), change.keyPath, id)
      : json;
  return { ...change, id, value: await translate(change.value), base: await translate(change.base) };
}
