import { AsyncSubject, Observable, of } from 'rxjs';
import { MinHeap } from '../../ordering/min-heap.js';

/** A pending change without its value, which is read when its turn has come. */
export interface Entry {
  /** The change's id, which rises with time. */
  order: number;
  /** Its `documentId`. */
  document: string;
  /** From `laneOf`, as text. */
  lane?: string;
}

interface Unsettled {
  order: number;
  onOldest?(): void;
  settled$?: AsyncSubject<'settled'>;
}

/** The changes that have been read from the outbox and are not settled. */
export class Backlog {
  readonly #unsettled = new Map<number, Unsettled>();
  readonly #byAge = new MinHeap<Unsettled>();
  readonly #documents = new Map<string, { lane: string; changes: number }>();

  /** Takes in the next change, and gives its lane. A document stays in its lane while it has pending changes. */
  admit({ order, document, lane = document }: Entry): string {
    const change: Unsettled = { order };
    this.#unsettled.set(order, change);
    this.#byAge.push(change);
    const pinned = this.#documents.get(document) ?? { lane, changes: 0 };
    pinned.changes++;
    this.#documents.set(document, pinned);
    return pinned.lane;
  }

  settle({ order, document }: Entry): void {
    const { settled$ } = this.#unsettled.get(order)!;
    this.#unsettled.delete(order);
    const pinned = this.#documents.get(document)!;
    pinned.changes--;
    if (pinned.changes === 0) this.#documents.delete(document);

    while (this.#byAge.size && !this.#unsettled.has(this.#byAge.peek()!.order)) this.#byAge.pop();
    settled$?.next('settled');
    settled$?.complete();
    this.#byAge.peek()?.onOldest?.();
  }

  isOldest(order: number): boolean {
    return this.#byAge.peek()?.order === order;
  }

  /** Emits once every earlier change, in any lane, is settled. */
  whenOldest(order: number): Observable<unknown> {
    return new Observable((subscriber) => {
      if (this.isOldest(order)) subscriber.next('oldest');
      else this.#unsettled.get(order)!.onOldest = () => subscriber.next('oldest');
    });
  }

  whenSettled(order: number): Observable<unknown> {
    const change = this.#unsettled.get(order);
    if (!change) return of('settled');
    change.settled$ ??= new AsyncSubject();
    return change.settled$;
  }
}
