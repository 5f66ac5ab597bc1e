// A pulled reference to a document that is not here holds that document's id. If the app then creates one under the
// same key, the reference seems to lead there. So before such a create goes out, that id gets a key of its own.
import { knownCopyOf, type PendingChange } from '../../document/change.js';
import { remoteIdOf } from '../../document/ids.js';
import { changesInStore } from '../../outbox/changes.js';
import { RECORDS } from '../../outbox/records.js';
import type { OutboxTransaction } from '../../outbox/transaction.js';
import type { DocumentKey } from '../../protocol/change.js';
import { keyId } from '../../protocol/keys.js';
import { isFields } from '../../protocol/values.js';
import type { Fields } from '../../protocol/wire.js';
import { applyEvent } from '../documents/apply.js';
import { codecOf } from '../documents/codec.js';
import type { Syncer } from '../documents/identity.js';
import { keyOfId } from './key-map.js';
import { referencesOf, storesReferringTo, withReferences, type Reference } from './references.js';

type Uses = Pick<Syncer, 'settings' | 'identity' | 'keyPathOf'>;

/** Finding the references reads whole stores, which the keys that are made to be no ids are spared. */
export const looksLikeId = (key: IDBValidKey): boolean => /^\d+$/.test(`${key}`);

/** By `keyId`. */
async function oldestChangesIn(
  tx: OutboxTransaction,
  storeName: string,
): Promise<Map<string, PendingChange>> {
  return new Map(
    (await changesInStore(tx, storeName)).reverse().map((change) => [keyId(change.key), change]),
  );
}

async function moveReferences(
  uses: Uses,
  tx: OutboxTransaction,
  document: DocumentKey,
  moved: Reference[],
): Promise<void> {
  const keys = await Promise.all(moved.map(({ storeName, key }) => keyOfId(tx, storeName, key)));
  const { encode, decode } = codecOf(uses, document);
  const newKeyOf = ({ field, key }: Reference): IDBValidKey =>
    keys[moved.findIndex((each) => each.field === field && each.key === key)] ?? key;
  const move = (value: unknown): unknown =>
    isFields(value) && referencesOf(uses, document, value).length
      ? decode(
          withReferences(uses.settings.references, document.storeName, encode(value) as Fields, newKeyOf),
        )
      : value;
  await applyEvent(uses, tx, document, { is: 'reference-moved', move });
}

/** Moves the references in the backend's copies away from the keys of all documents of a store that it lacks so far. */
export async function separateReferences(uses: Uses, tx: OutboxTransaction, target: string): Promise<void> {
  const newKeys = new Set<string>();
  for (const [name, change] of await oldestChangesIn(tx, target)) {
    const isNew = change.operation === 'add' || remoteIdOf(knownCopyOf(change)) === undefined;
    if (isNew && looksLikeId(change.key)) newKeys.add(name);
  }
  for (const storeName of storesReferringTo(uses.settings.references, target)) {
    if (!tx.idb.objectStoreNames.contains(storeName)) continue;
    const store = tx.idb.objectStore(storeName);
    const [keys, rows, pending] = await Promise.all([
      store.getAllKeys(),
      store.getAll(),
      oldestChangesIn(tx, storeName),
    ]);
    for (const [i, key] of keys.entries()) {
      const change = pending.get(keyId(key));
      const copy: unknown = change ? knownCopyOf(change) : rows[i];
      if (remoteIdOf(copy) === undefined) continue;
      const moved: Reference[] = [];
      for (const reference of referencesOf(uses, { storeName, key }, copy)) {
        const isToNewKey = reference.storeName === target && newKeys.has(keyId(reference.key));
        // A key with an entry has been this device's all along.
        if (isToNewKey && !(await RECORDS.keyEntry.get(tx, target, reference.key))) moved.push(reference);
      }
      if (moved.length) await moveReferences(uses, tx, { storeName, key }, moved);
    }
  }
}
