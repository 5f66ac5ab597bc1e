import { map, of, type Observable } from 'rxjs';
import { versionOf } from '../../protocol/values.js';
import type { BackendContext, OutgoingChange, PushResult, Refused } from '../backend.js';
import { request, type HttpRequest } from '../http/request.js';
import type { PlainSettings } from './options.js';
import { appendQuery, pathOf } from './paths.js';
import { viewIn } from './view.js';
import { writeResult } from './replies.js';

const METHODS = { add: 'POST', put: 'PUT', delete: 'DELETE' };

/** The version that a delete may remove, if it must not remove any other. */
export const expectedVersionOf = ({ operation, precondition, base }: OutgoingChange): number | undefined =>
  operation === 'delete' && precondition ? versionOf(base) : undefined;

/** The method and path of a change, or why there are none. */
export function routeOf(
  settings: PlainSettings,
  { operation, storeName, key }: OutgoingChange,
): HttpRequest | Refused {
  try {
    return {
      baseUrl: settings.baseUrl,
      method: METHODS[operation],
      path: pathOf(settings, operation, storeName, key),
    };
  } catch (error) {
    // Anything else is a fault in `buildPath`, which a later release of the app can mend.
    if ((error as Error).name !== 'URIError') throw error;
    return { outcome: 'unsendable', message: `${error}` };
  }
}

/** Sends one change in a request of its own. */
export function pushChange(
  settings: PlainSettings,
  change: OutgoingChange,
  context: BackendContext,
): Observable<PushResult> {
  const route = routeOf(settings, change);
  if ('outcome' in route) return of(route);
  const { value, idempotencyKey } = change;
  const headers = idempotencyKey ? { 'Idempotency-Key': idempotencyKey } : undefined;
  const version = expectedVersionOf(change);
  const path = version === undefined ? route.path : appendQuery(route.path, `version=${version}`);
  return request(context, { ...route, path, body: JSON.stringify(value), headers }).pipe(
    map((reply) => ({ ...writeResult(reply, change), ...viewIn(reply.response) })),
  );
}
