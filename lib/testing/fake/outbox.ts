import type { Change, RejectedChange, RejectionCause } from '../../protocol/change.js';
import { keyId } from '../../protocol/keys.js';

export type PendingChange = Change & { id: number };

/** A fake's pending and rejected changes, oldest first. */
export class Outbox {
  rejected: RejectedChange[] = [];
  #pending: PendingChange[] = [];
  #lastId = 0;

  /** All, a store's, or a document's. */
  pending(storeName?: string, key?: IDBValidKey): PendingChange[] {
    return this.#pending
      .filter((change) => storeName === undefined || change.storeName === storeName)
      .filter((change) => key === undefined || keyId(change.key) === keyId(key));
  }

  record(change: Change): void {
    this.#lastId++;
    this.#pending.push({ ...change, id: this.#lastId });
  }

  /** Removes what `pending` lists, and gives it. */
  take(storeName?: string, key?: IDBValidKey): PendingChange[] {
    const taken = this.pending(storeName, key);
    this.#pending = this.#pending.filter((change) => !taken.includes(change));
    return taken;
  }

  /** Moves a document's pending changes to the rejected ones, and gives them. */
  reject(storeName: string, key: IDBValidKey, cause: RejectionCause): PendingChange[] {
    const taken = this.take(storeName, key);
    this.rejected = [...this.rejected, ...taken.map((change) => ({ ...change, cause }))];
    return taken;
  }

  takeRejected(id: number): RejectedChange | undefined {
    const found = this.rejected.find((change) => change.id === id);
    if (found) this.rejected = this.rejected.filter((change) => change !== found);
    return found;
  }
}
