import { catchError, map, mergeMap, of, throwError, type Observable } from 'rxjs';
import { isEqual } from '../../protocol/values.js';
import type { Fields } from '../../protocol/wire.js';
import type { OutgoingChange, PushResult } from '../backend.js';
import { detailsOf } from '../http/outcomes.js';
import { isOk, type Reply } from '../http/reply.js';
import { isSetback } from '../sync-error.js';
import { acknowledged, detourOf, storedIn } from './acknowledge.js';
import { bodyOf } from './bodies.js';
import { fromApi } from './documents.js';
import { failureOf } from './failures.js';
import { isOutdated, lockFromBase, lockOf, type Lock } from './locks.js';
import { readDocument, type Reading } from './read-document.js';
import { addressOf, send, type Resource } from './resource.js';

/** A `put` or a `delete` of a document that the API has. */
interface Edit extends OutgoingChange {
  id: IDBValidKey;
  /** What it sends. */
  fields: Fields;
}

/** Conflict and Precondition Failed. */
const LOCK_STATUSES = [409, 412];

/** The result of a write that a lock may have stopped. Such a reply rarely holds the document, so that was read. */
function afterLockFailure(reply: Reply, reading: Reading, resource: Resource, lock: Lock): PushResult {
  if (reading.outcome !== 'found') return reading;
  if (!isOutdated(lock, lockOf(reading, resource))) return failureOf(reply);
  return { ...detailsOf(reply), outcome: 'conflict', document: fromApi(reading.document) };
}

/** The result of an update whose reply lacks the document, so that it was read. */
function afterBareReply(reply: Reply, reading: Reading, { fields }: Edit): PushResult {
  if (isSetback(reading)) return { ...reading, notApplied: false };
  if (reading.outcome !== 'found') {
    // Where the URL is a filter, an update of nothing succeeds too.
    return reading.outcome === 'missing' && !reading.doubtful ? reading : acknowledged();
  }
  // So does one that row-level security keeps from its row.
  const tookEffect = Object.entries(fields).some(([name, value]) => isEqual(reading.document[name], value));
  if (isEqual(reply.body, []) && !tookEffect)
    return { ...detailsOf(reply, 'changed no row'), outcome: 'refused' };
  return acknowledged(reading.document);
}

function write(resource: Resource, edit: Edit, lock: Lock): Observable<PushResult> {
  const { operation, id, fields } = edit;
  const isDelete = operation === 'delete';
  const reply$ = send(resource, {
    method: isDelete ? 'DELETE' : (resource.update ?? 'PATCH'),
    path: addressOf(resource, id),
    body: isDelete ? undefined : bodyOf(fields, resource, lock),
    headers: lock.etag ? { 'If-Match': lock.etag } : {},
  });
  const readThen = (decide: (reading: Reading) => PushResult): Observable<PushResult> =>
    readDocument(resource, id).pipe(map(decide));

  return reply$.pipe(
    mergeMap((reply) => {
      if (LOCK_STATUSES.includes(reply.status))
        return readThen((now) => afterLockFailure(reply, now, resource, lock));
      if (!isOk(reply)) return of(failureOf(reply));
      const detour = detourOf(reply, resource, fields, id);
      if (detour) return of(detour);
      if (isDelete) return of(acknowledged());
      const document = storedIn(reply, resource, fields, id);
      return document ? of(acknowledged(document)) : readThen((now) => afterBareReply(reply, now, edit));
    }),
  );
}

const changesNothing = ({ operation, fields }: Edit): boolean =>
  operation === 'put' && !Object.keys(fields).length;

/** Checks the precondition here, where the API cannot, and learns the lock. */
function readAndWrite(resource: Resource, edit: Edit): Observable<PushResult> {
  return readDocument(resource, edit.id).pipe(
    // Nothing has been written so far.
    catchError((error: Error) => throwError(() => Object.assign(error, { notApplied: true }))),
    mergeMap((reading): Observable<PushResult> => {
      if (isSetback(reading)) return of({ ...reading, notApplied: true });
      if (reading.outcome !== 'found') return of(reading);
      const document = fromApi(reading.document);
      if (edit.precondition && !edit.precondition(document)) return of({ outcome: 'conflict', document });
      if (changesNothing(edit)) return of(acknowledged(reading.document));
      const lock = lockOf(reading, resource);
      if (resource.ifMatch && !lock.etag) {
        const advice = 'Across origins, list it in Access-Control-Expose-Headers';
        throw new Error(`ifMatch is set, but GET ${addressOf(resource, edit.id)} shows no ETag. ${advice}`);
      }
      return write(resource, edit, edit.operation === 'delete' ? { etag: lock.etag } : lock);
    }),
  );
}

/** Sends a `put` or a `delete`. */
export function sendEdit(resource: Resource, change: OutgoingChange, fields: Fields): Observable<PushResult> {
  const planned: Edit = { ...change, id: change.id!, fields };
  // Some APIs refuse an empty PATCH.
  const lock = changesNothing(planned) ? undefined : lockFromBase(change, resource);
  return lock ? write(resource, planned, lock) : readAndWrite(resource, planned);
}
