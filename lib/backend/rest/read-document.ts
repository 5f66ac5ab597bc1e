import { map, type Observable } from 'rxjs';
import type { Fields } from '../../protocol/wire.js';
import type { Lookup, Refused, Setback } from '../backend.js';
import { detailsOf, setbackOf } from '../http/outcomes.js';
import { describeBody, isOk, type Reply } from '../http/reply.js';
import { isForbidden } from '../sessions.js';
import { documentIn, fromApi, isMarkedDeleted } from './documents.js';
import { failureOf } from './failures.js';
import { addressOf, send, type Resource } from './resource.js';

/** A document as the API has it now. */
export interface Found {
  outcome: 'found';
  /** In the API's form. */
  document: Fields;
  etag?: string;
}

/** Where there is no document, the answer is also what becomes of a change that needed it. */
export type Reading = Found | ((Refused | Setback) & { isWebPage?: boolean });

function readingOf(reply: Reply, resource: Resource, id?: IDBValidKey): Reading {
  if (!isOk(reply)) return { ...failureOf(reply), isWebPage: reply.isWebPage };
  const document = documentIn(reply, resource, id);
  if (isMarkedDeleted(document, resource))
    return { ...detailsOf(reply, 'shows a deleted document'), outcome: 'missing' };
  if (document) return { outcome: 'found', document, etag: reply.response.headers.get('ETag') ?? undefined };
  // A filter that matches nothing, or a handler that sends on what its query found.
  const isEmpty = reply.body === null || (Array.isArray(reply.body) && !reply.body.length);
  if (isEmpty) return { ...detailsOf(reply, 'found no document'), outcome: 'missing' };
  const advice = reply.isJson ? ': check the key path, and the options path and unwrap' : '';
  return setbackOf(reply, `answered ${describeBody(reply)}, not the document${advice}`);
}

/** Reads the document at an address. With `id`, it must be that one. */
export const readAddress = (resource: Resource, address: string, id?: IDBValidKey): Observable<Reading> =>
  send(resource, { path: address }).pipe(map((reply) => readingOf(reply, resource, id)));

export const readDocument = (resource: Resource, id: IDBValidKey): Observable<Reading> =>
  readAddress(resource, addressOf(resource, id), id);

/** A reading as the answer to `Backend.get`. A document that this user may no longer see is gone, for this device. */
export function lookupOf(reading: Reading): Lookup | Setback {
  if (reading.outcome === 'found') return { document: fromApi(reading.document) };
  const { outcome, status, isWebPage = false } = reading;
  if (outcome === 'missing' || (outcome === 'refused' && isForbidden(status))) {
    const doubtful = isWebPage || isForbidden(status) || ('doubtful' in reading && reading.doubtful);
    return { document: undefined, doubtful, isWebPage, status };
  }
  return { ...reading, outcome: outcome === 'unauthorized' ? 'unauthorized' : 'retry' };
}
