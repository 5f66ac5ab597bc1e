import { ChangeDetectionStrategy, Component, computed, inject, signal } from '@angular/core';
import { toSignal } from '@angular/core/rxjs-interop';
import type { PendingDocument, RejectionCause, SyncState } from 'synclane';
import { injectSynclane, injectSyncStatus } from 'synclane/angular';
import { Inspections, type Stores } from '../data';
import { ConflictDialog } from './conflict-dialog';

const STATES: Record<SyncState, string> = {
  stopped: 'Starting…',
  syncing: 'Syncing…',
  idle: 'Up to date',
  offline: 'No connection',
  unauthorized: 'Sign in again',
  error: 'Trying again',
  closed: 'Reload the page',
};

@Component({
  selector: 'app-sync-panel',
  imports: [ConflictDialog],
  changeDetection: ChangeDetectionStrategy.OnPush,
  templateUrl: './sync-panel.html',
})
export class SyncPanel {
  private readonly inspections = inject(Inspections);
  protected readonly db = injectSynclane<Stores>();

  protected readonly status = injectSyncStatus();
  protected readonly state = computed(() => this.status()?.state ?? 'stopped');
  protected readonly waiting = toSignal(this.inspections.waiting$, { initialValue: [] });
  protected readonly rejected = toSignal(this.inspections.rejected$, { initialValue: [] });

  /** Sync is idle also when changes were given up, which the user must not take for "all is sent". */
  protected readonly needsUser = computed(() => this.state() === 'idle' && this.rejected().length > 0);
  protected readonly label = computed(() => (this.needsUser() ? 'Needs a decision' : STATES[this.state()]));

  private readonly clashes = toSignal(this.inspections.clashes$, { initialValue: [] });
  /** The ids of the clashes that the user has put off. */
  private readonly postponed = signal<number[]>([]);
  protected readonly openClashes = computed(() =>
    this.clashes().filter(({ id }) => !this.postponed().includes(id)),
  );

  protected isClash(id: number): boolean {
    return this.clashes().some((clash) => clash.id === id);
  }

  protected postpone(id: number): void {
    this.postponed.update((ids) => [...ids, id]);
  }

  protected review(id: number): void {
    this.postponed.update((ids) => ids.filter((other) => other !== id));
  }

  protected whyWaiting({ lastError }: PendingDocument): string {
    if (this.state() === 'offline') return 'Waits for a connection.';
    return lastError ? `${lastError.message}. It will be tried again.` : 'On its way.';
  }

  protected whyRejected({ reason, message, body }: RejectionCause): string {
    if (reason === 'conflict') return 'Someone else changed the same fields.';
    if (reason === 'deleted') return 'Someone else deleted it.';
    return (body as { message?: string } | undefined)?.message ?? message;
  }
}
