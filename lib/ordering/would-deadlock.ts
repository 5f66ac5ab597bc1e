import type { Queues } from './queues.js';
import type { Ticket } from './ticket.js';

/** The most places that one search visits, which keeps its cost constant. */
const SEARCH_LIMIT = 256;

/**
 * Whether a ticket that already has places would, by queueing for `keys`, wait for one that waits for it.
 * A search that is cut short answers yes: a needless change of order is reported, while a deadlock would not end.
 */
export function wouldDeadlock<K>(queues: Queues<K>, ticket: Ticket<K>, keys: ReadonlySet<K>): boolean {
  const holdsUpOthers = ticket.followed.size > 0;
  if (!holdsUpOthers || ![...keys].some((key) => queues.byKey.has(key))) return false;

  let visited = 0;
  // Grows during the loop, to all the tickets that wait for this one, directly or not.
  const waiting = new Set([ticket]);
  for (const current of waiting) {
    for (const place of current.followed) {
      let next = place.behind;
      visited++;
      // Freed places hold nobody up.
      while (next && !next.ticket && visited <= SEARCH_LIMIT) {
        next = next.behind;
        visited++;
      }
      if (visited > SEARCH_LIMIT) return true;

      const waiter = next?.ticket;
      if (!waiter || waiting.has(waiter)) continue;
      visited += waiter.places.size;
      if (visited > SEARCH_LIMIT || [...waiter.places.keys()].some((key) => keys.has(key))) return true;
      waiting.add(waiter);
    }
  }
  return false;
}
