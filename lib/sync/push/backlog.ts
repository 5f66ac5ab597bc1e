import { Observable } from 'rxjs';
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

/** A change's place among those that have been read from the outbox and are not settled. */
export interface Place {
  readonly lane: string;
  isOldest(): boolean;
  /** Emits once every earlier change, in any lane, is settled. */
  oldest$: Observable<unknown>;
  settle(): void;
}

interface Unsettled {
  order: number;
  isSettled: boolean;
  onOldest?(): void;
}

/** Gives a function that admits each change, in the order of the writes. */
export function createBacklog(): (entry: Entry) => Place {
  const byAge = new MinHeap<Unsettled>();
  // A document stays in its lane while it has pending changes, even if `laneOf` would move it.
  const documents = new Map<string, { lane: string; changes: number }>();

  return ({ order, document, lane = document }) => {
    const pinned = documents.get(document) ?? { lane, changes: 0 };
    pinned.changes++;
    documents.set(document, pinned);
    const change: Unsettled = { order, isSettled: false };
    byAge.push(change);

    const isOldest = (): boolean => byAge.peek() === change;
    return {
      lane: pinned.lane,
      isOldest,
      oldest$: new Observable((subscriber) => {
        change.onOldest = () => subscriber.next('oldest');
        if (isOldest()) change.onOldest();
      }),
      settle() {
        change.isSettled = true;
        pinned.changes--;
        if (pinned.changes === 0) documents.delete(document);
        while (byAge.peek()?.isSettled) byAge.pop();
        byAge.peek()?.onOldest?.();
      },
    };
  };
}
