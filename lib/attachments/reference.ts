import { isAttachment, type Attachment } from '../protocol/attachment.js';
import { randomId } from '../protocol/random-id.js';
import { isBlob, typeOf } from '../protocol/values.js';

/** The reference to a new file. */
export function referenceFor(blob: Blob, id = randomId()): Attachment {
  if (!isBlob(blob)) throw new TypeError(`Expected a Blob or a File, not ${typeOf(blob)}`);
  const { type, size, name } = blob as Blob & { name?: string };
  return { $attachment: id, type, size, ...(name !== undefined && { name }) };
}

export function checkAttachment(value: unknown): Attachment {
  if (isAttachment(value)) return value;
  throw new TypeError(`Expected a reference that files.add() gave, with "$attachment", not ${typeOf(value)}`);
}
