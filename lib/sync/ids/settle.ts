// Keeps the map of ids in step with what becomes of a change, in the same transaction.
import { oldestChangeOf, saveChange, type DocumentKey } from '../../outbox/changes.js';
import { dropHeldCopy } from '../../outbox/held-copies.js';
import {
  closeCreate,
  readKeyEntry,
  readKeyOf,
  readOpenCreate,
  saveKeyEntry,
  saveOpenCreate,
} from '../../outbox/ids.js';
import type { PendingChange } from '../../outbox/pending-change.js';
import type { OutboxTransaction } from '../../outbox/transaction.js';
import { documentId, isSameDocument } from '../../protocol/change.js';
import { DELETED } from '../../protocol/documents.js';
import { isEqual } from '../../protocol/values.js';
import { storePulledCopy } from '../documents/store-copy.js';
import type { Leadership } from '../leader/leadership.js';
import type { Attempt } from '../push/pusher.js';
import { idOfChange, releaseId, remoteIdOf } from './key-map.js';
import { deletionOf } from './lost-creates.js';

/** Takes an id from a document that has it wrongly: one mistaken for a lost create, a twin, or one deleted since. */
async function dispossess(
  { settings }: Leadership,
  tx: OutboxTransaction,
  holder: DocumentKey,
  id: IDBValidKey,
): Promise<void> {
  const [create, pending, entry] = await Promise.all([
    readOpenCreate(tx, holder),
    oldestChangeOf(tx, holder),
    readKeyEntry(tx, holder),
  ]);
  const heldId = entry?.is === 'mapped' ? entry.id : undefined;
  const row: unknown = await tx.idb.objectStore(holder.storeName).get(holder.key);
  const hasIt = isEqual(heldId ?? (pending ? await idOfChange(tx, pending) : remoteIdOf(row)), id);
  if (!hasIt) return;

  await dropHeldCopy(tx, holder);
  if (create && pending) {
    await saveKeyEntry(tx, holder, undefined);
    await saveOpenCreate(tx, holder.storeName, { ...create, foundId: undefined });
    await saveChange(tx, { ...pending, pulledCopy: undefined });
  } else if (pending) {
    await saveKeyEntry(tx, holder, { is: 'deleted', id });
    await saveChange(tx, { ...pending, pulledCopy: DELETED });
  } else {
    await releaseId(tx, holder);
    await storePulledCopy(settings, tx, holder, DELETED);
  }
}

async function assignId(
  leader: Leadership,
  tx: OutboxTransaction,
  document: DocumentKey,
  id: IDBValidKey,
): Promise<void> {
  const { storeName } = document;
  const holder = { storeName, key: (await readKeyOf(tx, storeName, id)) ?? id };
  if (!isSameDocument(holder, document) && tx.idb.objectStoreNames.contains(storeName))
    await dispossess(leader, tx, holder, id);
  // A document that was mistaken for this one is another device's after all.
  const { foundId = id } = (await readOpenCreate(tx, document)) ?? {};
  if (!isEqual(foundId, id)) await dropHeldCopy(tx, document);
  await saveKeyEntry(tx, document, isEqual(document.key, id) ? undefined : { is: 'mapped', id });
  await closeCreate(tx, document);
}

/** `copy` is the backend's document after the change. */
export async function noteAcknowledged(
  leader: Leadership,
  tx: OutboxTransaction,
  change: PendingChange,
  copy: unknown,
): Promise<void> {
  if (change.operation === 'add') {
    const id = remoteIdOf(copy);
    if (id === undefined) return noteNeverCreated(tx, change, 'the backend did not tell its id');
    return assignId(leader, tx, change, id);
  }
  if (change.operation !== 'delete') return;
  const id = await idOfChange(tx, change);
  if (id !== undefined) {
    // A page that is under way may still list the document, which would now come in under its id, or seem new.
    leader.signals.news$.next(documentId(change.storeName, id));
    leader.signals.news$.next(deletionOf(change.storeName, id));
  }
  await releaseId(tx, change);
}

/** Notes that a document will not be created, so that what refers to it is rejected too. */
export async function noteNeverCreated(
  tx: OutboxTransaction,
  document: DocumentKey,
  why: string,
): Promise<void> {
  await saveKeyEntry(tx, document, { is: 'never-created', why });
  await closeCreate(tx, document);
}

/** Notes that the backend has acknowledged a create without its id. A poll may still find it. */
export const noteTaken = ({ pusher, change }: Attempt): Promise<void> =>
  pusher.write([], async (tx) => {
    const create = await readOpenCreate(tx, change);
    if (create) await saveOpenCreate(tx, change.storeName, { ...create, wasTaken: true });
  });

/** Notes that a create which will go out again has made nothing so far, so that nothing is taken for its result. */
export const noteRefused = ({ pusher, change }: Attempt): Promise<void> =>
  pusher.write([], async (tx) => {
    const create = await readOpenCreate(tx, change);
    if (create && create.foundId === undefined) await closeCreate(tx, change);
  });
