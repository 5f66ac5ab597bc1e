import { of, type Observable } from 'rxjs';
import type { OutgoingChange, PushResult } from '../backend.js';
import { bodyOf, fieldsOf } from './bodies.js';
import { sendCreate } from './create.js';
import { sendEdit } from './edit.js';
import { addressOf, type Resource } from './resource.js';

/** Why no request can carry a change, if that is so. Trying again would not help. */
function obstacleTo(change: OutgoingChange, resource: Resource): string | undefined {
  try {
    // A create is checked for its key too, or its document could never be changed again.
    addressOf(resource, change.id ?? (resource.clientKeys ? change.key : undefined));
    if (change.operation !== 'delete') bodyOf(fieldsOf(change, resource), resource);
    return undefined;
  } catch (error) {
    return String(error);
  }
}

export function pushChange(resource: Resource, change: OutgoingChange): Observable<PushResult> {
  const obstacle = obstacleTo(change, resource);
  if (obstacle) return of({ outcome: 'unsendable', message: obstacle });
  const fields = fieldsOf(change, resource);
  return change.operation === 'add'
    ? sendCreate(resource, change, fields)
    : sendEdit(resource, change, fields);
}
