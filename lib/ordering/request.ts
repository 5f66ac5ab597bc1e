import type { Subscription } from 'rxjs';
import { Ticket } from './ticket.js';
import type { DocId } from './tx-ordering-types.js';

/** The calls to `tx` that one broadcast will cover. */
export class Request extends Ticket<DocId> {
  broadcasting = false;
  /** The timer that frees its places, while one runs. */
  deadline?: Subscription;
  /** How many of those calls touch each document, not counting the ones that failed. */
  readonly #calls = new Map<DocId, number>();

  constructor(readonly ctx: object) {
    super();
  }

  addCall(docId: DocId): void {
    this.#calls.set(docId, (this.#calls.get(docId) ?? 0) + 1);
  }

  /** Forgets a call that failed. */
  dropCall(docId: DocId): void {
    this.#calls.set(docId, (this.#calls.get(docId) ?? 0) - 1);
  }

  touches(docId: DocId): boolean {
    return (this.#calls.get(docId) ?? 0) > 0;
  }

  stopClock(): void {
    this.deadline?.unsubscribe();
    this.deadline = undefined;
  }
}
