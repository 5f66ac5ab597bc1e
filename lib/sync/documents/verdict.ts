import type { Observable } from 'rxjs';
import type { OutgoingChange } from '../../backend/backend.js';
import type { SyncError } from '../../backend/sync-error.js';
import type { PendingChange } from '../../document/change.js';
import type { Answer } from '../../document/state.js';
import type { PollWait, Wait } from '../status/events.js';

/** The change goes again when what it waits for has happened, or without `waitsFor` at once. */
export interface Waiting {
  is: 'wait';
  waitsFor?: Wait;
  /** It is rewritten with these fields first, and so gets a new idempotency key. */
  revision?: Partial<PendingChange>;
  /** For a wait that sync itself cannot end, as for files or the app: emits the verdict that follows it. */
  until$?: Observable<Verdict>;
}

/** What is to be done with a change: it is done, rejected or in conflict, its attempt has failed, or it waits. */
export type Verdict =
  Extract<Answer, { is: 'done' | 'rejected' | 'conflict' }> | { is: 'failed'; error: SyncError } | Waiting;

export const AGAIN: Waiting = { is: 'wait' };

export const waitForPoll = (storeName: string, because: PollWait['because'], status?: number): Waiting => ({
  is: 'wait',
  waitsFor: { is: 'poll', storeName, because, status },
});

export const waitForChange = ({ id, storeName, key }: PendingChange): Waiting => ({
  is: 'wait',
  waitsFor: { is: 'change', id, storeName, key },
});

/** A change whose turn has come. */
export interface Turn {
  /** Its `maybeSent` tells of the attempts before this one. */
  change: PendingChange;
  /** The poll that it has waited for since the last attempt, if any. */
  polled?: PollWait;
}

/** A change that can go out, or the verdict that spares it the request. */
export type Prepared = { is: 'ready'; outgoing: OutgoingChange } | Verdict;
