import { objectsIn } from './objects-in.js';
import { isFields } from './values.js';

/** What a document holds in place of a file. It is plain JSON, and may stand at any depth. */
export interface Attachment {
  /** The file's id. */
  $attachment: string;
  /** Its media type, or `''`. */
  type: string;
  /** In bytes. */
  size: number;
  /** A `File` has one, a bare `Blob` does not. */
  name?: string;
}

export const isAttachment = (value: unknown): value is Attachment =>
  isFields(value) && typeof value.$attachment === 'string';

/** The references to files in a value, at any depth: the very objects, not copies. */
export const attachmentsIn = (value: unknown): Attachment[] => objectsIn(value).filter(isAttachment);

export const fileIdsIn = (value: unknown): Set<string> =>
  new Set(attachmentsIn(value).map(({ $attachment }) => $attachment));
