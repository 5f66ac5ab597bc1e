// A create may take effect without its reply arriving. A pulled document that is new to this device and holds what
// was sent is then taken as its result, so that it is neither made twice nor shown twice.
import { oldestChangeOf, type DocumentKey } from '../../outbox/changes.js';
import { openCreatesOf, readKeyOf, saveKeyEntry, saveOpenCreate } from '../../outbox/ids.js';
import type { PendingChange } from '../../outbox/pending-change.js';
import type { OutboxTransaction } from '../../outbox/transaction.js';
import { documentId } from '../../protocol/change.js';
import { keyId } from '../../protocol/keys.js';
import { fieldOf, isEqual, isFields } from '../../protocol/values.js';
import type { Fields } from '../../protocol/wire.js';
import type { News } from '../pull/news.js';

const DATE_AND_TIME = /^\d{4}-\d\d-\d\dT/;

/** Whether a backend may have stored `sent` as `stored`. They trim text, and give numbers and times their own form. */
function isStoredAs(sent: unknown, stored: unknown): boolean {
  if (isEqual(sent, stored)) return true;
  if (typeof sent === 'number') return typeof stored === 'string' && stored !== '' && Number(stored) === sent;
  if (typeof sent !== 'string') return false;
  if (typeof stored !== 'string') return sent === '' ? stored === null : sent === `${stored}`;
  if (DATE_AND_TIME.test(sent)) return Math.abs(Date.parse(sent) - Date.parse(stored)) < 1000;
  return sent.trim() === stored.trim();
}

/** Fields that the backend does not know are missing from its document, and say nothing. */
export function holdsSentFields(document: unknown, sent: Fields): boolean {
  if (!isFields(document)) return false;
  const known = Object.keys(sent).filter((name) => Object.hasOwn(document, name));
  const sharesNothing = known.length === 0 && Object.keys(sent).length > 0;
  return !sharesNothing && known.every((name) => isStoredAs(fieldOf(sent, name), document[name]));
}

/** Whether the result of one create could be taken for that of the other. Defaults may fill what only one sends. */
const lookAlike = (a: Fields, b: Fields): boolean =>
  Object.keys(a).every(
    (name) => !Object.hasOwn(b, name) || isStoredAs(a[name], b[name]) || isStoredAs(b[name], a[name]),
  );

/**
 * The open create of another document that looks like one with these fields. Only one of the two may be open at a
 * time, or the other's result could pass for it, and it would never be made.
 */
export async function openLookAlikeOf(
  tx: OutboxTransaction,
  { storeName, key }: DocumentKey,
  fields: Fields,
): Promise<PendingChange | undefined> {
  const other = (await openCreatesOf(tx, storeName)).find(
    (create) => keyId(create.key) !== keyId(key) && lookAlike(create.fields, fields),
  );
  return other && oldestChangeOf(tx, { storeName, key: other.key });
}

/** The news that this device has deleted an id. Other news names keys, and that id may be another document's key. */
export const deletionOf = (storeName: string, id: IDBValidKey): string =>
  `deleted ${documentId(storeName, id)}`;

async function isNewHere(tx: OutboxTransaction, storeName: string, id: IDBValidKey): Promise<boolean> {
  const mappedKey = await readKeyOf(tx, storeName, id);
  const key = mappedKey ?? id;
  const pending = await oldestChangeOf(tx, { storeName, key });
  const row: unknown = await tx.idb.objectStore(storeName).get(key);
  // A reference to an id can give it a key before its document has come.
  if (mappedKey !== undefined) return !pending && row === undefined;
  const known = pending?.base ?? row;
  return !isFields(known) || !isEqual(known.remoteId, id);
}

/** Maps the documents of a page that are the results of open creates to the keys of those. */
export async function adoptLostCreates(
  tx: OutboxTransaction,
  storeName: string,
  documents: { id: IDBValidKey; json: unknown }[],
  news: News,
): Promise<void> {
  for (const create of await openCreatesOf(tx, storeName)) {
    if (create.foundId !== undefined) continue;
    for (const { id } of documents.filter(({ json }) => holdsSentFields(json, create.fields))) {
      // A document that this device has deleted since the page was asked for only seems new.
      if (news.has(deletionOf(storeName, id)) || !(await isNewHere(tx, storeName, id))) continue;
      await saveKeyEntry(tx, { storeName, key: create.key }, { is: 'mapped', id });
      await saveOpenCreate(tx, storeName, { ...create, foundId: id });
      break;
    }
  }
}
