import type { OutgoingChange } from '../../backend/backend.js';
import { readChange } from '../../outbox/changes.js';
import { readHeldCopy } from '../../outbox/held-copies.js';
import { readKeyEntry, readOpenCreate, saveOpenCreate } from '../../outbox/ids.js';
import type { PendingChange } from '../../outbox/pending-change.js';
import type { OutboxTransaction } from '../../outbox/transaction.js';
import { DELETED } from '../../protocol/documents.js';
import { isFields } from '../../protocol/values.js';
import { numbered } from '../documents/local-versions.js';
import { valueToSend } from '../push/as-sent.js';
import type { Attempt } from '../push/pusher.js';
import type { Prepared, Rejection, Verdict } from '../push/verdict.js';
import { verdictOnBrokenEdit, type BrokenEdit } from './broken-edit.js';
import { dependencyOf } from './dependencies.js';
import { idOfChange } from './key-map.js';
import { openLookAlikeOf } from './lost-creates.js';
import { brokenReferenceOf, withIds } from './outgoing.js';
import { referenceFieldsOf } from './references.js';

/** What follows for a change whose document has no id, unless it is a create. */
async function verdictWithoutId(tx: OutboxTransaction, change: PendingChange): Promise<Verdict> {
  if (change.operation === 'delete') return { is: 'acknowledged', copy: DELETED };
  const wasDeleted = change.base !== undefined && (await readKeyEntry(tx, change))?.is === 'deleted';
  if (!wasDeleted) return { is: 'never-created' };
  return {
    is: 'rejected',
    cause: { reason: 'deleted', message: 'The document was deleted' },
    remote: DELETED,
  };
}

/** What follows for a create that the backend took without telling its id, and that no poll has shown. */
function verdictOnUnfound({ pusher, change }: Attempt): Verdict {
  // In a store that is only pushed, such as a log, nobody needs the id.
  if (!pusher.polledStores.includes(change.storeName))
    return { is: 'acknowledged', copy: valueToSend(change) };
  const message =
    'The backend took the document without telling its id, and lists none with the fields that were sent';
  return { is: 'rejected', cause: { reason: 'refused', message }, isKeyUnsafe: true };
}

/** What follows for a create that has gone out before, if it must not simply go again. */
async function verdictOnRepeat(attempt: Attempt, tx: OutboxTransaction): Promise<Verdict | undefined> {
  const { pusher, change, polledFor } = attempt;
  const create = await readOpenCreate(tx, change);
  if (!create) return undefined;
  const found = (await readChange(tx, change.id))?.pulledCopy ?? (await readHeldCopy(tx, change));
  if (create.foundId !== undefined && found !== undefined) {
    return { is: 'acknowledged', copy: numbered(pusher.settings, found, valueToSend(change)) };
  }
  const search: Verdict = { is: 'poll-first', storeName: change.storeName };
  if (polledFor === undefined) return search;
  // A delete between two pages can shift the document out of one poll.
  if (polledFor === search.is && !create.wasMissedOnce) {
    await saveOpenCreate(tx, change.storeName, { ...create, wasMissedOnce: true });
    return search;
  }
  return create.wasTaken ? verdictOnUnfound(attempt) : undefined;
}

/** Notes a create before its request goes out, so that it is looked for after a crash too. */
async function openCreate(
  tx: OutboxTransaction,
  change: PendingChange,
  outgoing: OutgoingChange,
): Promise<Prepared> {
  const fields: unknown = outgoing.value;
  if (!isFields(fields)) return { is: 'ready', outgoing };
  const lookAlike = await openLookAlikeOf(tx, change, fields);
  if (lookAlike && !(await readOpenCreate(tx, change))) return { is: 'waits', changeId: lookAlike.id };
  await saveOpenCreate(tx, change.storeName, { key: change.key, fields });
  return { is: 'ready', outgoing };
}

async function prepare(
  attempt: Attempt,
  tx: OutboxTransaction,
  outgoing: OutgoingChange,
): Promise<Prepared | BrokenEdit> {
  const { pusher, change, polledFor } = attempt;
  // Another change may have moved it back since it was read.
  if (!(await readChange(tx, change.id))) return { is: 'rearranged' };
  const isCreate = change.operation === 'add';
  const id = await idOfChange(tx, change);
  if (!isCreate && id === undefined) return verdictWithoutId(tx, change);

  const obstacle =
    (isCreate ? await verdictOnRepeat(attempt, tx) : undefined) ?? (await dependencyOf(pusher, tx, change));
  if (obstacle) return obstacle;

  const broken = await brokenReferenceOf(pusher, tx, outgoing);
  if (broken?.mayBePulled && polledFor === undefined)
    return { is: 'poll-first', storeName: broken.storeName };
  if (broken) {
    const rejection: Rejection = { is: 'rejected', cause: { reason: 'refused', message: broken.message } };
    return id !== undefined && broken.mayHaveExisted ? { is: 'broken-edit', id, rejection } : rejection;
  }

  const translated = await withIds(pusher, tx, outgoing, id);
  return isCreate ? openCreate(tx, change, translated) : { is: 'ready', outgoing: translated };
}

/** Gives a change the ids that a backend has assigned, or says why it cannot go out yet. */
export async function prepareIds(attempt: Attempt, outgoing: OutgoingChange): Promise<Prepared> {
  const { pusher, change } = attempt;
  const referredStores = referenceFieldsOf(pusher.settings.backend, change.storeName).map(
    ([, storeName]) => storeName,
  );
  const prepared = await pusher.writeAlone(referredStores, (tx) => prepare(attempt, tx, outgoing));
  return prepared.is === 'broken-edit' ? verdictOnBrokenEdit(attempt, prepared) : prepared;
}
