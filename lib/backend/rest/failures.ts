import type { Refused, Setback } from '../backend.js';
import { detailsOf, hasProxyStatus, isNotFound, isPassing, setbackOf } from '../http/outcomes.js';
import type { Reply } from '../http/reply.js';

/** What a reply that is no success means for a change. */
export function failureOf(reply: Reply): Refused | Setback {
  if (isPassing(reply)) return setbackOf(reply);
  // An API's own 404 cannot be told from a gateway's, which may be JSON too.
  // After a redirect, it may be a sign-in page that refuses.
  const doubtful = hasProxyStatus(reply) || reply.redirectedTo !== undefined;
  return { ...detailsOf(reply), outcome: isNotFound(reply) ? 'missing' : 'refused', doubtful };
}
