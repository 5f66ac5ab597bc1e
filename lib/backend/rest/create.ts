import { catchError, map, mergeMap, of, type Observable } from 'rxjs';
import type { Fields } from '../../protocol/wire.js';
import type { OutgoingChange, PushResult } from '../backend.js';
import { detailsOf } from '../http/outcomes.js';
import { isOk, type Reply } from '../http/reply.js';
import { isSetback } from '../sync-error.js';
import { acknowledged, detourOf, hasChangedNoRow, noRowChanged, storedIn } from './acknowledge.js';
import { bodyOf, clientIdOf, idempotencyOf, withId } from './bodies.js';
import { documentIn, fromApi, idOf } from './documents.js';
import { failureOfWrite } from './failures.js';
import { follow } from './links.js';
import { readAddress, readDocument } from './read-document.js';
import { addressOf, send, type Resource } from './resource.js';

/** How APIs answer a create whose id is taken. json-server's answer is the 500. */
const TAKEN_STATUSES = [400, 409, 422, 500];

/** The result of a create that failed. With `clientKeys`, a document may have its id already: often its own. */
function afterFailure(
  reply: Reply,
  resource: Resource,
  sent: Fields,
  id?: IDBValidKey,
): Observable<PushResult> {
  const failure = failureOfWrite(reply, { method: 'POST', sent }, resource);
  if (id === undefined || !TAKEN_STATUSES.includes(reply.status)) {
    return of(failure.outcome === 'missing' ? { ...failure, outcome: 'refused' } : failure);
  }
  return readDocument(resource, id).pipe(
    map((reading): PushResult => {
      if (reading.outcome !== 'found')
        return isSetback(reading) ? { ...reading, notApplied: false } : failure;
      return { ...detailsOf(reply), outcome: 'conflict', document: fromApi(reading.document) };
    }),
  );
}

/** The acknowledgement of a create whose reply lacks the document, which is read if anything says where it is. */
function readCreated(reply: Reply, resource: Resource, sent: Fields): Observable<PushResult> {
  const id =
    idOf(documentIn(reply, resource), resource) ?? (resource.clientKeys ? idOf(sent, resource) : undefined);
  if (id !== undefined && hasChangedNoRow(reply)) {
    return readDocument(resource, id).pipe(
      map((reading) => {
        if (reading.outcome === 'found') return acknowledged(reading.document);
        return isSetback(reading) ? { ...reading, notApplied: false } : noRowChanged(reply);
      }),
    );
  }
  if (id !== undefined) {
    // The id must reach sync even if the read fails. The next poll brings the rest.
    const assumed = acknowledged(withId(sent, resource, id));
    return readDocument(resource, id).pipe(
      map((reading) => (reading.outcome === 'found' ? acknowledged(reading.document) : assumed)),
      catchError(() => of(assumed)),
    );
  }
  const location = reply.response.headers.get('Location');
  if (!location) return of(acknowledged());
  return readAddress(resource, follow(location, addressOf(resource))).pipe(
    map((reading) => acknowledged(reading.outcome === 'found' ? reading.document : undefined)),
  );
}

/** Sends an `add`. */
export function sendCreate(
  resource: Resource,
  change: OutgoingChange,
  fields: Fields,
): Observable<PushResult> {
  const headers = idempotencyOf(change, resource);
  return send(resource, {
    method: 'POST',
    path: addressOf(resource),
    body: bodyOf(fields, resource),
    headers,
  }).pipe(
    mergeMap((reply) => {
      if (!isOk(reply)) return afterFailure(reply, resource, fields, clientIdOf(change, resource));
      const detour = detourOf(reply, resource, fields);
      if (detour) return of(detour);
      const document = storedIn(reply, resource, fields);
      return document ? of(acknowledged(document)) : readCreated(reply, resource, fields);
    }),
  );
}
