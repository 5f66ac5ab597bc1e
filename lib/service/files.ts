import type { Observable } from 'rxjs';
import type { Attachment, Attachments, Transfer } from '../attachments/types.js';
import type { Calls } from './calls.js';
import type { Opened } from './session.js';
import type { Task } from './task.js';

/** The members of `createAttachments`, usable before the database is open and across resets. */
export interface Files {
  /** Stores a file on the device, and gives the reference to put into a document. */
  add(blob: Blob): Task<Attachment>;
  /** The file: from the device, or else downloaded and kept. */
  get(attachment: Attachment): Task<Blob>;
  /** An object URL of the file, revoked on unsubscribe. While the backend is out of reach, it keeps trying. */
  url$(attachment: Attachment): Observable<string>;
  /** Brings files onto the device, ahead of going offline. */
  prefetch(attachments: Iterable<Attachment>): Task<void>;
  /** The uploads under way, in whichever tab leads, and this tab's downloads. */
  readonly progress$: Observable<readonly Transfer[]>;
}

function filesOf({ attachments }: Opened): Attachments {
  if (attachments) return attachments;
  throw new Error("Files need the option attachments: give it createAttachments from 'synclane/attachments'");
}

export const fileMembers = (calls: Calls): Files => ({
  add: (blob) => calls.task((opened) => filesOf(opened).add(blob)),
  get: (attachment) => calls.task((opened) => filesOf(opened).get(attachment)),
  url$: (attachment) => calls.query((opened) => filesOf(opened).url$(attachment)),
  prefetch: (attachments) => calls.task((opened) => filesOf(opened).prefetch(attachments)),
  progress$: calls.query((opened) => filesOf(opened).progress$),
});
