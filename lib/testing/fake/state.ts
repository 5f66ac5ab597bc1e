import { Subject } from 'rxjs';
import type { Transfer } from '../../attachments/types.js';
import type { SyncEvent, SyncStatus } from '../../sync/status/events.js';
import type { Task } from '../../service/task.js';
import type { Definitions } from './definitions.js';
import { Device } from './device.js';
import { Lifetime } from './lifetime.js';

/** What a fake's members and its controls share. */
export class FakeState {
  device: Device;
  readonly life = new Lifetime();
  readonly events$ = new Subject<SyncEvent>();
  /** The errors of the next writes. */
  readonly writeFailures: unknown[] = [];
  /** The fields of the status that were set, as opposed to worked out. */
  given: Omit<SyncStatus, 'pending'> = { state: 'idle', pulled: 0, refetches: 0 };
  transfers: readonly Transfer[] = [];

  constructor(readonly definitions: Definitions) {
    this.device = new Device(definitions);
  }

  status(): SyncStatus {
    const status = { pending: this.device.outbox.pending().length, ...this.given };
    if (this.life.hasEnded) return { ...status, state: 'closed' };
    if (status.state === 'idle' && status.pending > 0) return { ...status, state: 'syncing' };
    return status;
  }

  setStatus(fields: Partial<SyncStatus>): void {
    this.given = { ...this.given, ...fields };
    this.life.changed();
  }

  /** Tells the queries of what sync has done, and then `events$`. */
  announce(events: SyncEvent[]): void {
    this.life.changed();
    for (const event of events) this.events$.next(event);
  }

  /** A task that changes the device. */
  write<T>(work: (device: Device) => T): Task<T> {
    return this.life.now(() => {
      if (this.writeFailures.length > 0) throw this.writeFailures.shift();
      const result = work(this.device);
      this.life.changed();
      return result;
    });
  }

  finishPull(storeName?: string): void {
    this.device.finishPull(storeName);
    this.life.changed();
  }

  reset(): void {
    this.device = this.device.emptied();
    this.transfers = [];
    this.given = { state: 'stopped', pulled: 0, refetches: 0 };
    this.life.changed();
  }
}
