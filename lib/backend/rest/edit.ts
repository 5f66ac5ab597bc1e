import { catchError, map, mergeMap, of, throwError, type Observable } from 'rxjs';
import { isStoredAs } from '../../protocol/stored-as.js';
import type { Fields } from '../../protocol/wire.js';
import type { OutgoingChange, PushResult } from '../backend.js';
import { detailsOf } from '../http/outcomes.js';
import { isOk, type Reply } from '../http/reply.js';
import { isSetback } from '../sync-error.js';
import { acknowledged, detourOf, hasChangedNoRow, noRowChanged, storedIn } from './acknowledge.js';
import { bodyOf, editedBy, idempotencyOf } from './bodies.js';
import { fromApi, isMarkedDeleted } from './documents.js';
import { EXPOSE_ETAG, failureOf, failureOfWrite } from './failures.js';
import { ANY_ETAG, formsOf, isOutdated, lockFromBase, lockOf, type Lock } from './locks.js';
import { readDocument, type Reading } from './read-document.js';
import { addressOf, onlyOnce, send, type Resource } from './resource.js';

/** A `put` or a `delete` of a document that the API has. */
interface Edit extends OutgoingChange {
  id: IDBValidKey;
  /** What it sends. */
  fields: Fields;
}

const PRECONDITION_FAILED = 412;
const LOCK_STATUSES = [409, PRECONDITION_FAILED];

const blamesIfMatch = ({ status, text }: Reply): boolean =>
  status === PRECONDITION_FAILED || status === 428 || /if.?match|etag/i.test(text);

/** The result of a write that a lock may have stopped. Such a reply rarely holds the document, so that is read. */
function afterLockFailure(reply: Reply, resource: Resource, edit: Edit, lock: Lock): Observable<PushResult> {
  return readDocument(resource, edit.id).pipe(
    mergeMap((reading): Observable<PushResult> => {
      if (reading.outcome !== 'found') return of(reading);
      if (isOutdated(lock, lockOf(reading, resource)))
        return of({ ...detailsOf(reply), outcome: 'conflict', document: fromApi(reading.document) });
      const form = lock.form! + 1;
      const hasAnotherForm = blamesIfMatch(reply) && form < formsOf(lock.etag).length;
      return hasAnotherForm ? write(resource, edit, { ...lock, form }) : of(failureOf(reply));
    }),
  );
}

function afterFailure(
  reply: Reply,
  resource: Resource,
  edit: Edit,
  lock: Lock,
  method: string,
): Observable<PushResult> {
  if (lock.etag === ANY_ETAG && blamesIfMatch(reply)) {
    return readAndWrite(resource, edit).pipe(
      map((result) => {
        // A 412 is also the answer for a document that is gone.
        if (result.outcome === 'acknowledged') resource.memory.refusesAnyEtag = true;
        return result;
      }),
    );
  }
  if (LOCK_STATUSES.includes(reply.status)) return afterLockFailure(reply, resource, edit, lock);
  return of(failureOfWrite(reply, { method, sent: edit.fields }, resource));
}

/** The result of a write whose reply lacks the document, so that it was read. */
function afterBareReply(reply: Reply, reading: Reading, resource: Resource, edit: Edit): PushResult {
  if (isSetback(reading)) return { ...reading, notApplied: false };
  if (reading.outcome !== 'found') {
    // Where the URL is a filter, a write of nothing succeeds too.
    const isGone = reading.outcome === 'missing' && !reading.doubtful;
    return isGone || hasChangedNoRow(reply) ? reading : acknowledged();
  }
  // So does one that row-level security keeps from its row.
  const shows = ([name, value]: [string, unknown]): boolean => isStoredAs(value, reading.document[name]);
  const isRefused =
    hasChangedNoRow(reply) &&
    (edit.operation === 'delete' || !Object.entries(editedBy(edit, resource)).every(shows));
  return isRefused ? noRowChanged(reply) : acknowledged(reading.document);
}

function afterSuccess(reply: Reply, resource: Resource, edit: Edit): Observable<PushResult> {
  const { operation, id, fields, value } = edit;
  const detour = detourOf(reply, resource, fields, id);
  if (detour) return of(detour);
  if (operation === 'delete' && !hasChangedNoRow(reply)) return of(acknowledged());
  const document = storedIn(reply, resource, fields, id);
  if (!document)
    return readDocument(resource, id).pipe(map((now) => afterBareReply(reply, now, resource, edit)));
  const wasDeleted = isMarkedDeleted(document, resource) && !isMarkedDeleted(value, resource);
  return of(
    wasDeleted
      ? { ...detailsOf(reply, 'shows a deleted document'), outcome: 'missing' }
      : acknowledged(document),
  );
}

function write(resource: Resource, edit: Edit, given: Lock): Observable<PushResult> {
  const { memory, update = 'PATCH' } = resource;
  const isDelete = edit.operation === 'delete';
  const method = isDelete ? 'DELETE' : update;
  const forms = formsOf(given.etag);
  const { form = Math.min(memory.etagForm ?? 0, forms.length - 1) } = given;
  const etag = forms[form];
  return send(resource, {
    method,
    path: addressOf(resource, edit.id),
    body: isDelete ? undefined : bodyOf(edit.fields, resource, given),
    headers: { ...idempotencyOf(edit, resource), ...(etag && { 'If-Match': etag }) },
  }).pipe(
    mergeMap((reply) => {
      if (!isOk(reply)) return afterFailure(reply, resource, edit, { ...given, form }, method);
      if (forms.length > 1) memory.etagForm = form;
      return afterSuccess(reply, resource, edit);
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
      const result$ = write(resource, edit, edit.operation === 'delete' ? { etag: lock.etag } : lock);
      if (!resource.ifMatch || lock.etag) return result$;
      const warning = `"${resource.storeName}" is written without If-Match, as ${EXPOSE_ETAG}`;
      return result$.pipe(
        map((result) =>
          result.outcome === 'acknowledged' ? { ...result, warnings: onlyOnce(resource, [warning]) } : result,
        ),
      );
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
