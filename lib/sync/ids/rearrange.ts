// A change may refer to a document that was created after it. The outbox is then put into an order that can be sent.
import { appendChange, changesOf, removeChange, saveChange } from '../../outbox/changes.js';
import { revised, type PendingChange } from '../../outbox/pending-change.js';
import type { OutboxTransaction } from '../../outbox/transaction.js';
import { isSameDocument } from '../../protocol/change.js';
import type { Fields } from '../../protocol/wire.js';
import { codecOfChange } from '../documents/codec.js';
import type { Leadership } from '../leader/leadership.js';
import { mapReferences, referencesOf, type Reference } from './references.js';

/** What must stay behind a document's oldest change: its later ones, and the deletes of what those refer to. */
async function followersOf(
  leader: Leadership,
  tx: OutboxTransaction,
  oldest: PendingChange,
): Promise<PendingChange[]> {
  const found = new Map((await changesOf(tx, oldest)).map((change) => [change.id, change]));
  // Visits the changes that are added on the way too.
  for (const change of found.values()) {
    for (const reference of referencesOf(leader, change, change.value, change.base)) {
      const theirs = await changesOf(tx, reference);
      const start = theirs.findIndex(({ id, operation }) => id > change.id && operation === 'delete');
      if (start >= 0) for (const each of theirs.slice(start)) found.set(each.id, each);
    }
  }
  return [...found.values()].filter(({ id }) => id !== oldest.id).sort((a, b) => a.id - b.id);
}

async function requeue(tx: OutboxTransaction, changes: PendingChange[]): Promise<void> {
  for (const change of changes) await Promise.all([removeChange(tx, change), appendChange(tx, change)]);
}

/** Moves a document's oldest change to the back of the outbox, with what must stay behind it. */
export async function moveToBack(
  leader: Leadership,
  tx: OutboxTransaction,
  change: PendingChange,
): Promise<void> {
  await requeue(tx, [change, ...(await followersOf(leader, tx, change))]);
}

/** Lets a create go without one reference, which a further change at the back of the outbox then sets. */
export async function postponeReference(
  leader: Leadership,
  tx: OutboxTransaction,
  create: PendingChange,
  postponed: Reference,
): Promise<void> {
  const { encode, decode } = codecOfChange(leader, create);
  const json = await mapReferences(
    leader.settings.backend,
    create.storeName,
    encode(create.value) as Fields,
    async (reference) => (isSameDocument(reference, postponed) ? undefined : reference.key),
  );
  const followers = await followersOf(leader, tx, create);
  const value = decode(json);
  await saveChange(tx, revised(create, { value }));
  await appendChange(
    tx,
    revised(create, {
      operation: 'put',
      base: value,
      baseIsKnown: true,
      maybeSent: false,
      completesCreate: true,
    }),
  );
  await requeue(tx, followers);
}
