// A rejection keeps a write from being lost in silence, but it is a fault too unless something in the run caused it.
import assert from 'node:assert/strict';
import type { RejectedChange, RejectionCause } from '../../lib/index.js';

/** For each reason, whether a change had cause to be rejected for it. One that is left out never has. */
export type Causes = Partial<Record<RejectionCause['reason'], boolean>>;

export function checkCauses(
  device: string,
  rejected: RejectedChange[],
  causesOf: (change: RejectedChange) => Causes,
) {
  for (const change of rejected) {
    const { operation, storeName, key, cause } = change;
    assert.ok(
      causesOf(change)[cause.reason],
      `${device}'s ${operation} of ${storeName}/${key} was rejected as ${cause.reason} without cause: ${cause.message}`,
    );
  }
}

/** What a write that has missed another can be rejected as, under a policy. */
export const causesOfConflict = (policy: unknown, hasRival: boolean): Causes => ({
  conflict: hasRival && policy === 'server-wins',
  'no-base': hasRival && (policy === 'merge' || policy === 'deep-merge'),
});
