// A create may take effect without its reply arriving. A pulled document that is new to this device and holds what
// was sent is then taken as its result, so that it is neither made twice nor shown twice.
import type { OutgoingChange } from '../../backend/backend.js';
import { knownCopyOf, valueToSend, type PendingChange } from '../../document/change.js';
import { remoteIdOf } from '../../document/ids.js';
import { oldestChangeOf } from '../../outbox/changes.js';
import { readRow } from '../../outbox/documents.js';
import { RECORDS } from '../../outbox/records.js';
import type { OutboxTransaction } from '../../outbox/transaction.js';
import { documentId } from '../../protocol/change.js';
import { randomUuid } from '../../protocol/random-id.js';
import { isStoredAs } from '../../protocol/stored-as.js';
import { fieldOf, isEqual, isFields } from '../../protocol/values.js';
import type { Fields } from '../../protocol/wire.js';
import { applyEvent } from '../documents/apply.js';
import type { Pulled, Syncer } from '../documents/identity.js';
import {
  AGAIN,
  waitForChange,
  waitForPoll,
  type Prepared,
  type Turn,
  type Verdict,
} from '../documents/verdict.js';
import type { Updates } from '../leader/signals.js';

type Uses = Pick<Syncer, 'settings' | 'identity' | 'polledStores'>;

/** What the backend does not know is missing from its document, and what it adds was not sent. Neither says anything. */
function holdsSent(stored: unknown, sent: unknown): boolean {
  if (Array.isArray(sent) && Array.isArray(stored))
    return sent.length === stored.length && sent.every((item, i) => holdsSent(stored[i], item));
  if (!isFields(stored)) return isStoredAs(sent, stored);
  // A reference that comes back as its document.
  if (!isFields(sent)) return 'id' in stored && isStoredAs(sent, stored.id);
  const known = Object.keys(sent).filter((name) => Object.hasOwn(stored, name));
  const sharesNothing = known.length === 0 && Object.keys(sent).length > 0;
  return !sharesNothing && known.every((name) => holdsSent(stored[name], sent[name]));
}

export const holdsSentFields = (document: unknown, sent: Fields): boolean =>
  isFields(document) && holdsSent(document, sent);

/** Whether the result of one create could be taken for that of the other. Defaults may fill what only one sends. */
const lookAlike = (a: Fields, b: Fields): boolean =>
  Object.keys(a).every(
    (name) => !Object.hasOwn(b, name) || holdsSent(a[name], b[name]) || holdsSent(b[name], a[name]),
  );

/**
 * Notes a create before its request goes out, so that it is looked for after a crash too. Of two that look alike,
 * only one may be open at a time, or the other's result could pass for it, and it would never be made.
 */
export async function openCreate(
  { settings }: Uses,
  tx: OutboxTransaction,
  outgoing: OutgoingChange,
): Promise<Prepared> {
  const { storeName, key, value } = outgoing;
  if (!isFields(value)) return { is: 'ready', outgoing };
  const open = await RECORDS.create.getAll(tx, storeName);
  const own = open.find((create) => isEqual(create.key, key));
  const marker = settings.backend.markerOf?.(storeName);
  const fields = marker ? { [marker]: (own && fieldOf(own.fields, marker)) ?? randomUuid() } : value;
  const alike = own ? undefined : open.find((create) => lookAlike(create.fields, fields));
  const other = alike && (await oldestChangeOf(tx, { storeName, key: alike.key }));
  if (other) return waitForChange(other);
  await RECORDS.create.set(tx, [storeName, key], { key, fields });
  return { is: 'ready', outgoing: { ...outgoing, value: { ...value, ...fields } } };
}

/** Notes that the backend has acknowledged a create without its id. A poll may still find it. */
export async function noteTaken(
  tx: OutboxTransaction,
  { storeName, key }: PendingChange,
): Promise<Verdict | undefined> {
  const create = await RECORDS.create.get(tx, storeName, key);
  if (create) await RECORDS.create.set(tx, [storeName, key], { ...create, wasTaken: true });
  return create && AGAIN;
}

/** The verdict on a create that has gone out before, if it must not simply go again. `stored` is the change now. */
export async function verdictOnRepeat(
  { settings, polledStores }: Uses,
  tx: OutboxTransaction,
  { change, polled }: Turn,
  stored: PendingChange,
): Promise<Verdict | undefined> {
  const { storeName, key } = change;
  const create = await RECORDS.create.get(tx, storeName, key);
  if (!create) return undefined;
  const found = stored.pulledCopy ?? (await RECORDS.held.get(tx, storeName, key));
  if (create.foundId !== undefined && found !== undefined)
    return { is: 'done', copy: settings.versions.numbered(found, valueToSend(change)) };
  // A delete between two pages can shift the document out of one poll.
  const isMissedOnce = polled?.because === 'lost-create' && !create.wasMissedOnce;
  if (isMissedOnce) await RECORDS.create.set(tx, [storeName, key], { ...create, wasMissedOnce: true });
  if (!polled || isMissedOnce) return waitForPoll(storeName, 'lost-create');
  if (!create.wasTaken) return undefined;

  // In a store that is only pushed, such as a log, nobody needs the id.
  if (!polledStores.includes(storeName)) return { is: 'done', copy: valueToSend(change) };
  const message =
    'The backend took the document without telling its id, and lists none with the fields that were sent';
  return { is: 'rejected', cause: { reason: 'refused', message }, isKeyUnsafe: true };
}

/** The update that this device has deleted an id. Other updates name keys, and that id may be another document's key. */
export const deletionOf = (storeName: string, id: IDBValidKey): string =>
  `deleted ${documentId(storeName, id)}`;

async function isNewHere(tx: OutboxTransaction, storeName: string, id: IDBValidKey): Promise<boolean> {
  const mappedKey = await RECORDS.keyOfId.get(tx, storeName, id);
  const document = { storeName, key: mappedKey ?? id };
  const [pending, row] = await Promise.all([oldestChangeOf(tx, document), readRow(tx, document)]);
  // A reference to an id can give it a key before its document has come.
  if (mappedKey !== undefined) return !pending && row === undefined;
  return !isEqual(remoteIdOf((pending && knownCopyOf(pending)) ?? row), id);
}

/** Maps the documents of a page that are the results of open creates to the keys of those. */
export async function adoptLostCreates(
  uses: Uses,
  tx: OutboxTransaction,
  storeName: string,
  documents: Pulled[],
  updates: Updates,
): Promise<void> {
  for (const { key, fields, foundId } of await RECORDS.create.getAll(tx, storeName)) {
    if (foundId !== undefined) continue;
    for (const { id } of documents.filter(({ json }) => holdsSentFields(json, fields))) {
      // A document that this device has deleted since the page was asked for only seems new.
      if (updates.has(deletionOf(storeName, id)) || !(await isNewHere(tx, storeName, id))) continue;
      await applyEvent(uses, tx, { storeName, key }, { is: 'id-found', id });
      break;
    }
  }
}
