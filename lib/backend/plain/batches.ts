import { catchError, concat, concatAll, concatMap, defer, map, of, toArray, type Observable } from 'rxjs';
import { toWireKey } from '../../protocol/keys.js';
import { isFields } from '../../protocol/values.js';
import type { BatchChange, BatchResult } from '../../protocol/wire.js';
import type { BackendContext, OutgoingChange, PushResult } from '../backend.js';
import { replyError } from '../http/outcomes.js';
import { isOk, type Reply } from '../http/reply.js';
import { nameOf, request, type HttpRequest } from '../http/request.js';
import { setbackFor, type SyncError } from '../sync-error.js';
import type { PlainSettings } from './options.js';
import { viewIn } from './view.js';
import { writeResult } from './replies.js';
import { expectedVersionOf, pushChange, routeOf } from './writes.js';

function entryOf(change: OutgoingChange): BatchChange {
  const { operation, storeName, key, idempotencyKey, value } = change;
  return {
    operation,
    store: storeName,
    key: toWireKey(key),
    idempotencyKey,
    value,
    version: expectedVersionOf(change),
  };
}

/** The results in a reply to a batch of `count` changes. Throws if it has not one for each. */
function resultsIn(reply: Reply, count: number): BatchResult[] {
  const results = isOk(reply) && isFields(reply.body) ? reply.body.results : undefined;
  if (Array.isArray(results) && results.length === count && results.every((result) => result?.status)) {
    return results;
  }
  const lacksRoute = isOk(reply) || [404, 405, 501].includes(reply.status);
  if (lacksRoute)
    throw replyError(reply, `answered ${reply.status} without results: turn the batch option off`);
  throw replyError(reply);
}

/** The reply that a change of a batch would have got to a request of its own. */
function replyOf(route: HttpRequest, { status, body, retryAfter }: BatchResult): Reply {
  const headers: HeadersInit = retryAfter ? { 'Retry-After': `${retryAfter}` } : {};
  return {
    request: nameOf(route),
    status,
    body,
    isJson: true,
    text: '',
    retryAfter: retryAfter && retryAfter * 1000,
    // Made on demand, since that takes longer than all else that an acknowledgement needs.
    get response() {
      return Response.json(body ?? null, { status, headers });
    },
  };
}

/** Sends changes through `POST /_batch`, and emits their results. */
export function pushBatch(
  settings: PlainSettings,
  changes: OutgoingChange[],
  context: BackendContext,
): Observable<PushResult[]> {
  /** Halves a batch until it fits. A change that no batch can carry gets its verdict from a request of its own. */
  function inHalves(): Observable<PushResult[]> {
    if (changes.length === 1)
      return pushChange(settings, changes[0], context).pipe(map((result) => [result]));
    const middle = Math.floor(changes.length / 2);
    const halves = [changes.slice(0, middle), changes.slice(middle)];
    return concat(...halves.map(pushHalf)).pipe(concatAll(), toArray());
  }

  /** A half that fails must not take the other's results with it. */
  const pushHalf = (half: OutgoingChange[]): Observable<PushResult[]> =>
    defer(() => pushBatch(settings, half, context)).pipe(
      catchError((error: SyncError) => of(half.map(() => setbackFor(error)))),
    );

  const routes = changes.map((change) => routeOf(settings, change));
  if (routes.some((route) => 'outcome' in route)) return inHalves();

  const body = JSON.stringify({ changes: changes.map(entryOf) });
  return request(context, { baseUrl: settings.baseUrl, path: '/_batch', method: 'POST', body }).pipe(
    concatMap((reply) => {
      if (reply.status === 413 || reply.status === 400) return inHalves();
      const replies = resultsIn(reply, changes.length).map((result, i) =>
        replyOf(routes[i] as HttpRequest, result),
      );
      const viewed = viewIn(reply.response);
      return of(replies.map((each, i) => ({ ...writeResult(each, changes[i]), ...viewed })));
    }),
  );
}
