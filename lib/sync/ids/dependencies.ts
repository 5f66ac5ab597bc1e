// What a change must wait for. It only ever waits for an earlier change, so no two can wait for each other. If it
// refers to a document that was created after it, the outbox is put into an order that can be sent.
import { READY, revised, type PendingChange } from '../../document/change.js';
import { appendChange, changesInStore, changesOf, removeChange, saveChange } from '../../outbox/changes.js';
import type { OutboxTransaction } from '../../outbox/transaction.js';
import { documentId, isSameDocument, type DocumentKey } from '../../protocol/change.js';
import type { Fields } from '../../protocol/wire.js';
import { codecOf, type Coding } from '../documents/codec.js';
import { AGAIN, waitForChange, type Verdict } from '../documents/verdict.js';
import { readIdOf } from './key-map.js';
import { referencesOf, storesReferringTo, withReferences, type Reference } from './references.js';

/** The pending change that decides which id a document has for a change with the id `asOf`. */
async function decidingChangeOf(
  tx: OutboxTransaction,
  document: DocumentKey,
  asOf: number,
): Promise<PendingChange | undefined> {
  const changes = await changesOf(tx, document);
  const earlierDelete = changes.find(({ id, operation }) => id < asOf && operation === 'delete');
  if (earlierDelete) return earlierDelete;
  const [oldest] = changes;
  if (!oldest || oldest.operation === 'delete') return undefined;
  return (await readIdOf(tx, oldest)) === undefined ? oldest : undefined;
}

/** An earlier change that refers to a document, or stops referring to it. A backend may delete what still does. */
async function earlierReferrerOf(
  coding: Coding,
  tx: OutboxTransaction,
  change: PendingChange,
): Promise<PendingChange | undefined> {
  for (const storeName of storesReferringTo(coding.settings.references, change.storeName)) {
    const refersToIt = (other: PendingChange): boolean =>
      referencesOf(coding, other, other.value, other.base).some((reference) =>
        isSameDocument(reference, change),
      );
    const referrer = (await changesInStore(tx, storeName)).findLast(
      (other) => other.id < change.id && refersToIt(other),
    );
    if (referrer) return referrer;
  }
  return undefined;
}

/** Whether a create needs the document `target` to exist, by itself or through other creates. */
async function needs(
  coding: Coding,
  tx: OutboxTransaction,
  create: PendingChange,
  target: DocumentKey,
): Promise<boolean> {
  const creates = new Map([[documentId(create.storeName, create.key), create]]);
  // Visits the creates that are added on the way too.
  for (const each of creates.values()) {
    for (const reference of referencesOf(coding, each, each.value)) {
      if (isSameDocument(reference, target)) return true;
      const next = await decidingChangeOf(tx, reference, 0);
      if (next) creates.set(documentId(next.storeName, next.key), next);
    }
  }
  return false;
}

/** Finds what keeps a document's oldest change from going out now, if anything. */
export async function dependencyOf(
  coding: Coding,
  tx: OutboxTransaction,
  change: PendingChange,
): Promise<Verdict | undefined> {
  if (change.operation === 'delete') {
    const referrer = await earlierReferrerOf(coding, tx, change);
    return referrer && waitForChange(referrer);
  }
  for (const reference of referencesOf(coding, change, change.value)) {
    const deciding = await decidingChangeOf(tx, reference, change.id);
    if (!deciding) continue;
    if (deciding.id < change.id) return waitForChange(deciding);

    const isCircle = change.operation === 'add' && (await needs(coding, tx, deciding, change));
    if (isCircle) await postponeReference(coding, tx, change, reference);
    else await moveToBack(tx, [change, ...(await followersOf(coding, tx, change))]);
    return AGAIN;
  }
  return undefined;
}

/** What must stay behind a document's oldest change: its later ones, and the deletes of what those refer to. */
async function followersOf(
  coding: Coding,
  tx: OutboxTransaction,
  oldest: PendingChange,
): Promise<PendingChange[]> {
  const found = new Map((await changesOf(tx, oldest)).map((change) => [change.id, change]));
  // Visits the changes that are added on the way too.
  for (const change of found.values()) {
    for (const reference of referencesOf(coding, change, change.value, change.base)) {
      const theirs = await changesOf(tx, reference);
      const start = theirs.findIndex(({ id, operation }) => id > change.id && operation === 'delete');
      if (start >= 0) for (const each of theirs.slice(start)) found.set(each.id, each);
    }
  }
  return [...found.values()].filter(({ id }) => id !== oldest.id).sort((a, b) => a.id - b.id);
}

async function moveToBack(tx: OutboxTransaction, changes: PendingChange[]): Promise<void> {
  for (const change of changes) await Promise.all([removeChange(tx, change), appendChange(tx, change)]);
}

/** Lets a create go without one reference. */
function postponeReference(
  coding: Coding,
  tx: OutboxTransaction,
  create: PendingChange,
  postponed: Reference,
): Promise<void> {
  const { encode, decode } = codecOf(coding, create);
  const json = withReferences(
    coding.settings.references,
    create.storeName,
    encode(create.value) as Fields,
    (reference) => (isSameDocument(reference, postponed) ? undefined : reference.key),
  );
  return splitCreate(coding, tx, create, decode(json));
}

/** Lets a create go with this `value`. A further change, at the back of the outbox, sets what that lacks. */
export async function splitCreate(
  coding: Coding,
  tx: OutboxTransaction,
  create: PendingChange,
  value: unknown,
): Promise<void> {
  const followers = await followersOf(coding, tx, create);
  await saveChange(tx, revised(create, { value }));
  const completion = {
    stage: READY,
    base: value,
    baseIsKnown: true,
    maybeSent: false,
    completesCreate: true,
  };
  await appendChange(tx, revised(create, { operation: 'put', ...completion }));
  await moveToBack(tx, followers);
}
