import type { SyncError } from '../../backend/sync-error.js';
import type { PendingDocument, SyncProblem, SyncStatus } from './events.js';

/** The part of the status that only the leading tab knows. */
export type Progress = Omit<SyncStatus, 'pending'>;

export const NOT_STARTED: Progress = { state: 'stopped', pulled: 0, refetches: 0 };

/** How many documents `pendingDocuments$` lists. */
export const LISTED_DOCUMENTS = 100;

/** How the attempts at the oldest changes that fail or wait have gone, by the id of the change. */
export type Failures = Map<number, Pick<PendingDocument, 'attempts' | 'lastError' | 'waitsFor'>>;

/** The part of the status that any tab can read from the database. */
export interface StoredStatus extends Pick<SyncStatus, 'pending' | 'lastSyncAt'> {
  accountProblem?: SyncProblem;
}

export function statusOf(
  progress: Progress,
  { pending, lastSyncAt, accountProblem }: StoredStatus,
): SyncStatus {
  if (accountProblem) return { ...NOT_STARTED, state: 'error', lastError: accountProblem, pending };
  const status: SyncStatus = { ...progress, pending };
  if (status.state === 'idle' && pending > 0) status.state = 'syncing';
  if (lastSyncAt !== undefined) status.lastSyncAt ??= lastSyncAt;
  return status;
}

export function problemOf(error: unknown): SyncProblem {
  const { name = 'Error', message = `${error}`, status } = Object(error) as Partial<SyncError>;
  // A DOMException may have nothing but its name.
  return { message: name === 'Error' ? message : `${name}: ${message}`, status };
}
