import { EMPTY, Observable, Subject } from 'rxjs';
import { concatMapByKey } from './concat-map-by-key.js';
import type { Place, Ticket } from './ticket.js';

/** What is known of a key that has places. */
export interface Queue<K> {
  /** Places that are not freed. */
  length: number;
  first: Place<K>;
  last: Place<K>;
}

/**
 * `concatMapByKey` for callers that hold several keys: a place is an item whose work lasts until it is freed.
 * Tickets that take all their places in one go stand in the same order in every queue, so they cannot deadlock.
 * No caller's code runs inside these methods.
 */
export class Queues<K> {
  readonly #queues = new Map<K, Queue<K>>();
  readonly #taken = new Subject<Place<K>>();

  constructor() {
    this.#taken
      .pipe(
        concatMapByKey(
          (place) => place.key,
          (place) => this.#holdFront(place),
        ),
      )
      .subscribe();
  }

  /** The keys that have places. */
  get byKey(): ReadonlyMap<K, Readonly<Queue<K>>> {
    return this.#queues;
  }

  /** Takes a place at the back of a key's queue, unless the ticket has one there. */
  take(ticket: Ticket<K>, key: K): void {
    if (ticket.places.has(key)) return;
    const place: Place<K> = { key, ticket };
    const queue = this.#queues.get(key);
    if (queue) {
      queue.last.behind = place;
      queue.last.ticket?.followed.add(queue.last);
      queue.last = place;
      queue.length++;
    } else {
      this.#queues.set(key, { length: 1, first: place, last: place });
    }
    ticket.places.set(key, place);
    ticket.startWaiting();
    this.#taken.next(place);
  }

  /** Frees the ticket's place in a key's queue, if it has one. */
  free(ticket: Ticket<K>, key: K): void {
    const place = ticket.places.get(key);
    if (!place) return;
    place.ticket = undefined;
    ticket.places.delete(key);
    ticket.followed.delete(place);
    const queue = this.#queues.get(key)!;
    queue.length--;
    if (queue.length === 0) this.#queues.delete(key);
    if (place.front) place.front.complete();
    else ticket.stopWaiting();
  }

  /** Frees all of a ticket's places. */
  freeAll(ticket: Ticket<K>): void {
    for (const key of ticket.places.keys()) this.free(ticket, key);
  }

  #holdFront(place: Place<K>): Observable<never> {
    const { ticket } = place;
    if (!ticket) return EMPTY;
    return new Observable((front) => {
      place.front = front;
      this.#queues.get(place.key)!.first = place;
      ticket.stopWaiting();
    });
  }
}
