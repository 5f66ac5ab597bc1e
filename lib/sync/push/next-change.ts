// What becomes of a document's next change when the one before it leaves the outbox. Pure.
import { READY, revised, type PendingChange } from '../../outbox/pending-change.js';
import { isTombstone, withVersion } from '../../protocol/documents.js';
import type { Merge } from '../../protocol/merge.js';
import { isFields } from '../../protocol/values.js';

/**
 * The value of a change that takes the place of the one before it. It takes the version too: a version that skips
 * one could fit the document later, and a request that arrived late would then overwrite newer writes.
 */
export function valueInPlaceOf(previous: PendingChange, next: PendingChange, merge: Merge): unknown {
  const value = merge(next.base, next.value, previous.value);
  return isFields(previous.value) ? withVersion(value, previous.value.version) : value;
}

/** The next change, rewritten to start from the backend's `copy` of the acknowledged one. */
export function afterAcknowledged(
  previous: PendingChange,
  next: PendingChange,
  copy: unknown,
  merge: Merge,
): PendingChange {
  if (isTombstone(copy)) {
    const operation = next.operation === 'delete' ? 'delete' : 'add';
    return revised(next, { operation, base: undefined, baseIsKnown: true });
  }
  // Only the app's function knows how to carry its result over to the next edit.
  if (previous.stage.is === 'resolved' && next.operation === 'put') {
    return revised(next, { stage: { is: 'in-conflict', remote: copy } });
  }
  return revised(next, { base: copy, baseIsKnown: true, value: merge(next.base, next.value, copy) });
}

/** The next change, rewritten to start where the rejected one did. */
export function afterRejected(previous: PendingChange, next: PendingChange, merge: Merge): PendingChange {
  const { base, baseIsKnown } = previous.baseIsKnown ? previous : next;
  return revised(next, {
    operation: previous.operation === 'add' && next.operation === 'put' ? 'add' : next.operation,
    value: valueInPlaceOf(previous, next, merge),
    base,
    baseIsKnown,
    stage: previous.stage.is === 'in-conflict' && next.operation === 'put' ? previous.stage : READY,
  });
}
