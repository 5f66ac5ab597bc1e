import { map, of, type Observable } from 'rxjs';
import { textOf } from '../../protocol/keys.js';
import type { OutgoingChange, PushResult } from '../backend.js';
import { bodyOf, clientIdOf, fieldsOf } from './bodies.js';
import { sendCreate } from './create.js';
import { sendEdit } from './edit.js';
import { addressOf, type Resource } from './resource.js';

/** Why no request can carry a change, if that is so. Trying again would not help. */
function obstacleTo(change: OutgoingChange, resource: Resource): string | undefined {
  try {
    // A create is checked for its key too, or its document could never be changed again.
    addressOf(resource, change.id ?? clientIdOf(change, resource));
    if (change.operation !== 'delete') bodyOf(fieldsOf(change, resource), resource);
    return undefined;
  } catch (error) {
    return String(error);
  }
}

/** Sync sends a change again after a poll, if it got a 404. If that poll has listed the document, it is the route that is missing. */
function unlessListed(result: PushResult, { memory: { notFound } }: Resource, id: IDBValidKey): PushResult {
  const isListed = notFound.get(textOf(id));
  const isNotFound = result.outcome === 'missing' && result.doubtful;
  if (isNotFound) notFound.set(textOf(id), false);
  else notFound.delete(textOf(id));
  if (!isNotFound || !isListed) return result;
  const message = `${result.message}, although the list shows that document: check the options path, trailingSlash and update`;
  return { ...result, outcome: 'retry', message, notApplied: true };
}

export function pushChange(resource: Resource, change: OutgoingChange): Observable<PushResult> {
  const obstacle = obstacleTo(change, resource);
  if (obstacle) return of({ outcome: 'unsendable', message: obstacle });
  const fields = fieldsOf(change, resource);
  return change.operation === 'add'
    ? sendCreate(resource, change, fields)
    : sendEdit(resource, change, fields).pipe(map((result) => unlessListed(result, resource, change.id!)));
}
