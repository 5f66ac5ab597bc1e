import { documentId, type Change, type RejectedChange, type RejectionCause } from '../../protocol/change.js';
import { keyId } from '../../protocol/keys.js';
import type { PendingDocument, SyncProblem } from '../../sync/status/events.js';
import { LISTED_DOCUMENTS } from '../../sync/status/progress.js';

export interface PendingChange extends Change {
  id: number;
}

/** A fake's pending and rejected changes, oldest first. */
export class Outbox {
  rejected: RejectedChange[] = [];
  #pending: PendingChange[] = [];
  #lastId = 0;
  /** The errors of each change's failed attempts, by its id. */
  readonly #failures = new Map<number, SyncProblem[]>();

  /** All, a store's, or a document's. */
  pending(storeName?: string, key?: IDBValidKey): PendingChange[] {
    return this.#pending
      .filter((change) => storeName === undefined || change.storeName === storeName)
      .filter((change) => key === undefined || keyId(change.key) === keyId(key));
  }

  documents(): PendingDocument[] {
    const documents = new Map<string, PendingDocument>();
    for (const { id, storeName, key } of this.#pending) {
      const failures = this.#failures.get(id) ?? [];
      const first = { storeName, key, changes: 0, attempts: failures.length, lastError: failures.at(-1) };
      const document = documents.get(documentId(storeName, key)) ?? first;
      document.changes++;
      documents.set(documentId(storeName, key), document);
    }
    return [...documents.values()].slice(0, LISTED_DOCUMENTS);
  }

  noteFailure({ id }: PendingChange, error: SyncProblem): void {
    this.#failures.set(id, [...(this.#failures.get(id) ?? []), error]);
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
  reject(storeName: string, key: IDBValidKey, cause: RejectionCause, remote: unknown): PendingChange[] {
    const taken = this.take(storeName, key);
    this.rejected = [...this.rejected, ...taken.map((change) => ({ ...change, cause, remote }))];
    return taken;
  }

  takeRejected(id: number): void {
    this.rejected = this.rejected.filter((change) => change.id !== id);
  }
}
