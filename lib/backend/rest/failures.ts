import type { Refused, Setback } from '../backend.js';
import { detailsOf, isNotFound, isPassing, setbackOf } from '../http/outcomes.js';
import type { Reply } from '../http/reply.js';

/** Not Found and Method Not Allowed. An API's own cannot be told from a gateway's, which may be JSON too. */
const PROXY_STATUSES = [404, 405];

/** What a reply that is no success means for a change. */
export function failureOf(reply: Reply): Refused | Setback {
  if (isPassing(reply)) return setbackOf(reply);
  // After a redirect, it may be a sign-in page that refuses.
  const doubtful = PROXY_STATUSES.includes(reply.status) || reply.redirectedTo !== undefined;
  return { ...detailsOf(reply), outcome: isNotFound(reply) ? 'missing' : 'refused', doubtful };
}
