// From this device's keys to the backend's ids.
import type { OutgoingChange } from '../../backend/backend.js';
import { connectionOf } from '../../db/connection.js';
import { knownCopyOf } from '../../document/change.js';
import { remoteIdOf, type KeyEntry } from '../../document/ids.js';
import { oldestChangeOf } from '../../outbox/changes.js';
import { readRow } from '../../outbox/documents.js';
import { RECORDS } from '../../outbox/records.js';
import type { OutboxTransaction } from '../../outbox/transaction.js';
import { documentId, isSameDocument } from '../../protocol/change.js';
import { textOf, toWireKey, withKeyPath } from '../../protocol/keys.js';
import { objectsIn } from '../../protocol/objects-in.js';
import { diff } from '../../protocol/patch.js';
import { valuesAt } from '../../protocol/paths.js';
import { isFields, omit, versionOf } from '../../protocol/values.js';
import type { Fields } from '../../protocol/wire.js';
import type { Leadership } from '../leader/leadership.js';
import { referenceFieldsOf, referencesIn, withReferences, type Reference } from './references.js';

type Uses = Pick<Leadership, 'db' | 'settings' | 'polledStores'>;

/** What a key leads to. A `local` row was written here and has no id; of an `unknown` key, nothing says that it is one. */
type Target = KeyEntry | { is: 'local' } | { is: 'unknown' };

async function targetOf(uses: Uses, tx: OutboxTransaction, reference: Reference): Promise<Target> {
  const { storeName, key } = reference;
  const entry = await RECORDS.keyEntry.get(tx, storeName, key);
  if (entry) return entry;
  const [pending, row] = await Promise.all([oldestChangeOf(tx, reference), readRow(tx, reference)]);
  const known = (pending && knownCopyOf(pending)) ?? row;
  const id = remoteIdOf(known);
  if (id !== undefined) return { is: 'mapped', id };
  if (versionOf(known) !== undefined && connectionOf(uses.db).isSynced(storeName)) return { is: 'local' };
  // It may be the id of a document that this device does not hold.
  const isHeldWhole = uses.polledStores.includes(storeName) && !uses.settings.storeOf(storeName).params;
  const isId = typeof key === 'number' ? key >= 0 : !isHeldWhole;
  return isId ? { is: 'mapped', id: key } : { is: 'unknown' };
}

/** A reference to a document that the backend does not have. */
export interface BrokenReference {
  is: 'broken';
  storeName: string;
  message: string;
  target: Target['is'];
}

function problemWith(target: Target, isInBase: boolean): string | undefined {
  if (target.is === 'never-created') return `was not created: ${target.why}`;
  if (target.is === 'local') return 'was never sent';
  // What the backend itself says is no reason to refuse an edit.
  if (target.is === 'mapped' || isInBase) return undefined;
  return target.is === 'deleted' ? 'was deleted' : 'does not exist';
}

/** A document's JSON without this device's key and `remoteId`, but with its `id` if it has one. */
export function withRemoteId(
  json: unknown,
  { keyPath, id }: Pick<OutgoingChange, 'keyPath' | 'id'>,
): unknown {
  if (!isFields(json)) return json;
  const fields = omit(json, 'remoteId');
  // The parts of a compound key are ordinary fields.
  if (typeof keyPath !== 'string') return fields;
  return JSON.parse(
    JSON.stringify(withKeyPath(fields, keyPath, id === undefined ? undefined : toWireKey(id))),
  );
}

/** A count or a word may equal a key by chance. A negative number or a UUID does not. */
const mayBeLocalKey = (value: unknown): value is number | string =>
  typeof value === 'number'
    ? value < 0
    : typeof value === 'string' && /^(?=.*\d)(?=.*\D)\S{8,64}$/.test(value);

/** Throws if a path of `references` matches nothing while another field holds a key of its store: it is misspelt. */
export async function checkReferencesMatch(
  { settings: { references } }: Uses,
  tx: OutboxTransaction,
  change: OutgoingChange,
): Promise<void> {
  const { storeName, value, base } = change;
  if (!isFields(value)) return;
  const unmatched = referenceFieldsOf(references, storeName).filter(
    ([path]) => valuesAt(value, path).length === 0,
  );
  if (unmatched.length === 0) return;
  const others = withRemoteId(
    withReferences(references, storeName, value, () => undefined),
    { ...change, id: undefined },
  );
  for (const holder of objectsIn(diff(isFields(base) ? base : {}, others as Fields).set)) {
    for (const [name, key] of Object.entries(holder)) {
      for (const [path, target] of mayBeLocalKey(key) ? unmatched : []) {
        if (isSameDocument(change, { storeName: target, key })) continue;
        const [entry, pending] = await Promise.all([
          RECORDS.keyEntry.get(tx, target, key),
          oldestChangeOf(tx, { storeName: target, key }),
        ]);
        const isNew = pending !== undefined && remoteIdOf(knownCopyOf(pending)) === undefined;
        if (entry || isNew)
          throw new Error(
            `references.${storeName} has "${path}", which matches no field, while "${name}" holds a key of "${target}" that is no id: check that path`,
          );
      }
    }
  }
}

/** The change with ids in place of the keys in its references, or else the first of those that has no id. */
export async function withIds(
  uses: Uses,
  tx: OutboxTransaction,
  change: OutgoingChange,
): Promise<{ is: 'ready'; outgoing: OutgoingChange } | BrokenReference> {
  const { references } = uses.settings;
  const [inValue, inBase] = [change.value, change.base].map((json) =>
    referencesIn(references, change.storeName, json),
  );
  const nameOf = ({ storeName, key }: Reference): string => documentId(storeName, key);
  const targets = new Map(
    await Promise.all(
      [...inValue, ...inBase].map(async (each) => [nameOf(each), await targetOf(uses, tx, each)] as const),
    ),
  );

  for (const reference of inValue) {
    const { field, storeName, key } = reference;
    const target = targets.get(nameOf(reference))!;
    const problem = problemWith(
      target,
      inBase.some((each) => each.field === field && isSameDocument(each, reference)),
    );
    const message = `"${field}" refers to "${textOf(key)}" of "${storeName}", which ${problem}`;
    if (problem) return { is: 'broken', storeName, message, target: target.is };
  }

  function idOf(reference: Reference): IDBValidKey | undefined {
    const target = targets.get(nameOf(reference))!;
    if (target.is === 'never-created') return undefined;
    return 'id' in target ? target.id : reference.key;
  }
  const translate = (json: unknown): unknown =>
    isFields(json) ? withRemoteId(withReferences(references, change.storeName, json, idOf), change) : json;
  return {
    is: 'ready',
    outgoing: { ...change, value: translate(change.value), base: translate(change.base) },
  };
}
