import type { Queues, Ticket } from './queues.js';

/** The most places that one search visits, which keeps its cost constant. */
const SEARCH_LIMIT = 256;

/**
 * Whether a ticket that already has places would, by queueing for `keys`, wait for one that waits for it.
 * A search that is cut short answers yes: a needless change of order is reported, while a deadlock would not end.
 */
export function wouldDeadlock<K>(queues: Queues<K>, ticket: Ticket<K>, keys: ReadonlySet<K>): boolean {
  if (!ticket.followed.size || ![...keys].some((key) => queues.byKey.has(key))) return false;
  let visited = 0;
  // Grows during the loop, to all the tickets that wait for this one, directly or not.
  const waiting = new Set([ticket]);
  for (const current of waiting) {
    for (const place of current.followed) {
      let next = place.behind;
      while (++visited <= SEARCH_LIMIT && next && !next.ticket) next = next.behind;
      if (visited > SEARCH_LIMIT) return true;
      if (!next?.ticket || waiting.has(next.ticket)) continue;
      for (const key of next.ticket.places.keys()) {
        if (keys.has(key) || ++visited > SEARCH_LIMIT) return true;
      }
      waiting.add(next.ticket);
    }
  }
  return false;
}
