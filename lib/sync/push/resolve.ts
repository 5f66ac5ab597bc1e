import type { RejectionCause } from '../../protocol/change.js';
import { merge } from '../documents.js';
import type { ConflictPolicy } from '../options.js';
import type { StoredChange } from '../rows.js';

/** Either the fields to rewrite before the change is sent again, or why it gives way. */
export type Resolution = { revision: Partial<StoredChange> } | { cause: RejectionCause };

/** Applies the conflict policy to a `put` or `delete` that met the newer copy `remote`. */
export async function resolve(
  { operation, base, value: local }: StoredChange,
  remote: unknown,
  policy: ConflictPolicy,
): Promise<Resolution> {
  const yielded: Resolution = {
    cause: { reason: 'conflict', message: "The backend's newer copy won", status: 409 },
  };
  const rebased = { base: remote, rival: undefined, exact: false };
  if (policy === 'server-wins') return yielded;
  // A delete has no fields to merge.
  if (policy === 'last-write-wins' || operation === 'delete') return { revision: rebased };
  if (policy !== 'merge') {
    const value = await policy(structuredClone({ base, local, remote }));
    return value === undefined ? yielded : { revision: { ...rebased, value, resolved: true } };
  }
  return base === undefined
    ? {
        cause: {
          reason: 'no-base',
          message: 'Cannot merge: the copy that the edit started from is unknown',
          status: 409,
        },
      }
    : { revision: { ...rebased, value: merge(base, local, remote) } };
}
