// With the quota full, a browser lets a transaction delete but not write. Pushing is what frees space, so the leader
// then keeps in memory how it has rewritten changes and packs. After a crash they go out as they were first written.
import type { ChangeRecord, Pack } from './change-record.js';

/** Records by their id, and packs by their number. */
export interface Unsaved {
  records: Map<number, ChangeRecord>;
  packs: Map<number, Pack>;
}

/** A map as one transaction sees it. `undefined` means that what is stored counts. */
interface Staged<T> {
  get(key: number): T | undefined;
  set(key: number, value: T | undefined): void;
  commit(): void;
}

/** One transaction's view of what is unsaved. */
export interface UnsavedView {
  /** This transaction must not write, since an earlier try found the quota full. */
  isFull: boolean;
  records: Staged<ChangeRecord>;
  packs: Staged<Pack>;
  /** Makes what was `set` count for later transactions. */
  commit(): void;
}

export const nothingUnsaved = (): Unsaved => ({ records: new Map(), packs: new Map() });

function stage<T>(committed: Map<number, T>): Staged<T> {
  const staged = new Map<number, T | undefined>();
  return {
    get: (key) => (staged.has(key) ? staged.get(key) : committed.get(key)),
    set: (key, value) => staged.set(key, value),
    commit() {
      for (const [key, value] of staged) {
        if (value) committed.set(key, value);
        else committed.delete(key);
      }
    },
  };
}

export function viewOf(unsaved: Unsaved, isFull: boolean): UnsavedView {
  const records = stage(unsaved.records);
  const packs = stage(unsaved.packs);
  function commit(): void {
    records.commit();
    packs.commit();
  }
  return { isFull, records, packs, commit };
}

const QUOTA_ERROR = 'QuotaExceededError';

export const quotaError = (): Error =>
  new DOMException('Quota exceeded: there is no space to store what became of a change', QUOTA_ERROR);

export const isQuotaError = (error: unknown): boolean => (error as Error | undefined)?.name === QUOTA_ERROR;
