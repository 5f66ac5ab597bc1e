import { DELETED, isTombstone, stampOf } from '../../protocol/documents.js';
import { applyPatch } from '../../protocol/patch.js';
import type { Fields, LiveTransaction } from '../../protocol/wire.js';

/** What a transaction of the live feed means for the copy that this device has. */
export type Advance =
  | { is: 'news'; copy: unknown }
  | { is: 'old-news' }
  /** A transaction before it is missing. */
  | { is: 'gap' };

const OLD_NEWS: Advance = { is: 'old-news' };

/** `seenUpTo` is how far a page or a reply has told of this document. */
export function advance(
  current: unknown,
  seenUpTo: string,
  transaction: Omit<LiveTransaction, 'key'>,
): Advance {
  const { operation, patch, updatedAt, previousUpdatedAt } = transaction;
  const stamp = stampOf(current);
  // A write that moves a document out of this device's view comes back as a delete with the same stamp.
  const isOwnMove = operation === 'delete' && updatedAt === stamp && !isTombstone(current);
  if (updatedAt <= stamp && !isOwnMove) return OLD_NEWS;
  if (operation === 'delete')
    return current === undefined ? OLD_NEWS : { is: 'news', copy: { ...DELETED, updatedAt } };
  if (patch && operation === 'put' && stamp === previousUpdatedAt) {
    return { is: 'news', copy: applyPatch(current as Fields, patch) };
  }
  if (updatedAt <= seenUpTo) return OLD_NEWS;
  return patch && operation === 'add' ? { is: 'news', copy: applyPatch({}, patch) } : { is: 'gap' };
}
