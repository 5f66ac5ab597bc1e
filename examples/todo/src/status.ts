import type { SyncState, SyncStatus } from 'synclane';
import { find } from './dom.js';

const LABELS: Record<SyncState, string> = {
  stopped: 'Starting…',
  syncing: 'Syncing…',
  idle: 'Up to date',
  offline: 'Cannot reach the server',
  unauthorized: 'Not signed in',
  error: 'Trying again',
  closed: 'The database was closed. Reload the page.',
};

export function showStatus({ state, pending, lastError }: SyncStatus, switchedOff: boolean): void {
  const offline = switchedOff && state !== 'closed';
  const parts = [
    offline ? 'Working offline' : LABELS[state],
    pending && `${pending} ${pending === 1 ? 'change' : 'changes'} to send`,
    !offline && state === 'error' && lastError?.message,
  ];
  const status = find('#status');
  status.dataset.state = offline ? 'offline' : state;
  const text = parts.filter(Boolean).join(' · ');
  // A screen reader would read the same text out again.
  if (status.textContent !== text) status.textContent = text;
}
