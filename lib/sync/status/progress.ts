import type { SyncError } from '../../backend/sync-error.js';
import type { SyncProblem, SyncStatus } from '../events.js';

/** The part of the status that only the leading tab knows. */
export type Progress = Omit<SyncStatus, 'pending'>;

export const NOT_STARTED: Progress = { state: 'stopped', pulled: 0, refetches: 0 };

export const statusOf = (progress: Progress, pending: number): SyncStatus => ({
  ...progress,
  state: progress.state === 'idle' && pending ? 'syncing' : progress.state,
  pending,
});

export function problemOf(error: unknown): SyncProblem {
  const { name = 'Error', message = `${error}`, status } = Object(error) as Partial<SyncError>;
  // A DOMException may have nothing but its name.
  return { message: name === 'Error' ? message : `${name}: ${message}`, status };
}
