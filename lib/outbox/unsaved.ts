// With the quota full, a browser lets a transaction delete but not write. Pushing is what frees space, so the leader
// then keeps in memory how it has rewritten changes. After a crash they go out as they were first written.
import type { ChangeRecord } from './pending-change.js';

/** Records by id. `undefined` means that the stored one counts. */
export type Unsaved = Map<number, ChangeRecord | undefined>;

/** One transaction's view of the unsaved records. */
export interface UnsavedView {
  /** This transaction must not write, since an earlier try found the quota full. */
  isFull: boolean;
  get(id: number): ChangeRecord | undefined;
  set(id: number, record: ChangeRecord | undefined): void;
  /** Makes what was `set` count for later transactions. */
  commit(): void;
}

export function viewOf(unsaved: Unsaved, isFull: boolean): UnsavedView {
  const staged: Unsaved = new Map();
  return {
    isFull,
    get: (id) => (staged.has(id) ? staged.get(id) : unsaved.get(id)),
    set: (id, record) => staged.set(id, record),
    commit() {
      for (const [id, record] of staged) {
        if (record) unsaved.set(id, record);
        else unsaved.delete(id);
      }
    },
  };
}

export const isQuotaError = (error: unknown): boolean =>
  (error as Error | undefined)?.name === 'QuotaExceededError';
