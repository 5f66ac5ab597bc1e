import type { Observable } from 'rxjs';
import type { OutgoingChange } from '../../backend/backend.js';
import type { TransferFailure } from '../../backend/files/file-sync.js';
import type { SyncError } from '../../backend/sync-error.js';
import type { RejectionCause } from '../../protocol/change.js';

export interface Rejection {
  is: 'rejected';
  /** There is none if the app has told sync to drop the change. */
  cause?: RejectionCause;
  /** The backend's copy, if the answer showed it. */
  remote?: unknown;
  /** The key names another document on the backend, so it must never be sent again. */
  isKeyUnsafe?: boolean;
}

/** The change cannot go out before `upload$` has emitted, and has emitted no failure. */
export interface WaitsForFiles {
  is: 'waits-for-files';
  upload$: Observable<TransferFailure[]>;
}

/** What is to be done with a change. */
export type Verdict =
  /** `copy` is what the backend holds now. */
  | { is: 'acknowledged'; copy: unknown }
  | Rejection
  | { is: 'failed'; error: SyncError }
  | { is: 'conflict'; remote: unknown }
  /** A `put` of a document that the backend never had. It goes again as an `add`. */
  | { is: 'never-created' }
  /** An existence check has met the document. The change goes again, with its own version. */
  | { is: 'found' }
  /** A create that was acknowledged without the id that the backend gave it. */
  | { is: 'taken' }
  /** The cause of a refusal may be that the change overtook an earlier one, such as its parent. */
  | { is: 'overtook' }
  /** The answer counts only if it comes again after a poll: one that shows the document, or that the backend is there. */
  | { is: 'unconfirmed'; answer: string; needs: 'document' | 'backend' }
  /** A conflict with what may be an older copy, from a backup. It goes again after a poll, which would tell. */
  | { is: 'maybe-restored' }
  /** The change cannot go out before a poll of this store: one that succeeds, unless it `mayFail`. */
  | { is: 'poll-first'; storeName: string; mayFail?: boolean }
  /** It cannot go out before this change is settled. */
  | { is: 'waits'; changeId: number }
  | WaitsForFiles
  /** It was moved, split or amended, and must be read again. */
  | { is: 'rearranged' };

/** A change that can go out, or the verdict that spares it the request. */
export type Prepared = { is: 'ready'; outgoing: OutgoingChange } | Verdict;
