// What a change must wait for. It only ever waits for an earlier change, so no two can wait for each other.
import { changesInStore, changesOf, type DocumentKey } from '../../outbox/changes.js';
import type { PendingChange } from '../../outbox/pending-change.js';
import type { OutboxTransaction } from '../../outbox/transaction.js';
import { documentId, isSameDocument } from '../../protocol/change.js';
import type { Leadership } from '../leader/leadership.js';
import { idOfChange } from './key-map.js';
import { moveToBack, postponeReference } from './rearrange.js';
import { referenceFieldsOf, referencesOf } from './references.js';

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
  return (await idOfChange(tx, oldest)) === undefined ? oldest : undefined;
}

/** An earlier change that refers to a document, or stops referring to it. A backend may delete what still does. */
async function earlierReferrerOf(
  leader: Leadership,
  tx: OutboxTransaction,
  change: PendingChange,
): Promise<PendingChange | undefined> {
  const { backend } = leader.settings;
  for (const storeName of Object.keys(backend.references ?? {})) {
    if (!referenceFieldsOf(backend, storeName).some(([, target]) => target === change.storeName)) continue;
    const refersToIt = (other: PendingChange): boolean =>
      referencesOf(leader, other, other.value, other.base).some((reference) =>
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
  leader: Leadership,
  tx: OutboxTransaction,
  create: PendingChange,
  target: DocumentKey,
): Promise<boolean> {
  const creates = new Map([[documentId(create.storeName, create.key), create]]);
  // Visits the creates that are added on the way too.
  for (const each of creates.values()) {
    for (const reference of referencesOf(leader, each, each.value)) {
      if (isSameDocument(reference, target)) return true;
      const next = await decidingChangeOf(tx, reference, 0);
      if (next) creates.set(documentId(next.storeName, next.key), next);
    }
  }
  return false;
}

/** `rearranged`: the outbox has changed, and the change must be read again. */
export type Dependency = { is: 'waits'; changeId: number } | { is: 'rearranged' };

/** Finds what keeps a document's oldest change from going out now, if anything. */
export async function dependencyOf(
  leader: Leadership,
  tx: OutboxTransaction,
  change: PendingChange,
): Promise<Dependency | undefined> {
  if (change.operation === 'delete') {
    const referrer = await earlierReferrerOf(leader, tx, change);
    return referrer && { is: 'waits', changeId: referrer.id };
  }
  for (const reference of referencesOf(leader, change, change.value)) {
    const deciding = await decidingChangeOf(tx, reference, change.id);
    if (!deciding) continue;
    if (deciding.id < change.id) return { is: 'waits', changeId: deciding.id };

    const isCircle = change.operation === 'add' && (await needs(leader, tx, deciding, change));
    if (isCircle) await postponeReference(leader, tx, change, reference);
    else await moveToBack(leader, tx, change);
    return { is: 'rearranged' };
  }
  return undefined;
}
