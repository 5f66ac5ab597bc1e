import type { IDBPDatabase } from 'idb';
import {
  catchError,
  EMPTY,
  exhaustMap,
  filter,
  finalize,
  first,
  from,
  interval,
  NEVER,
  of,
  switchMap,
  takeUntil,
  timer,
} from 'rxjs';
import type { Observable, ObservableInput, SchedulerLike } from 'rxjs';
import { isAsleep } from '../../db/channel.js';
import { transact } from '../../db/transact.js';
import { RECORDS, type LeaderToken } from '../../outbox/records.js';
import { BOOKKEEPING_SCOPE, type OutboxTransaction } from '../../outbox/transaction.js';
import { isQuotaError } from '../../outbox/unsaved.js';

const LEASE_TIME = 5000;
const RENEWAL_INTERVAL = 1000;

/** The right to lead. `take` and `keep` give whether it is ours now. */
export interface Lease {
  /** Takes it if it has run out, or in any case if `force`. */
  take(force: boolean): ObservableInput<boolean>;
  keep(): ObservableInput<boolean>;
  release(): void;
}

export interface StoredLease extends Lease {
  isOurs(holder?: LeaderToken): boolean;
}

/** The lease as a token in the database. */
export function storedLease(db: IDBPDatabase, token: string, scheduler: SchedulerLike): StoredLease {
  let expectedToken: string | undefined = token;

  const writeIf = (
    mayWrite: (holder?: LeaderToken) => boolean,
    write: (tx: OutboxTransaction) => Promise<void>,
  ): Promise<boolean> =>
    transact(db, BOOKKEEPING_SCOPE, async (tx) => {
      if (!mayWrite(await RECORDS.leader.get(tx))) return false;
      await write(tx);
      return true;
    });

  const renew = (tx: OutboxTransaction): Promise<void> =>
    RECORDS.leader.set(tx, [], { token, renewedAt: scheduler.now() });
  const remove = (tx: OutboxTransaction): Promise<void> => RECORDS.leader.set(tx, [], undefined);
  const isOurs = (holder?: LeaderToken): boolean => holder?.token === expectedToken;
  // A renewal far in the future means that the clock was set back.
  const isFree = (holder?: LeaderToken): boolean =>
    !holder || Math.abs(scheduler.now() - holder.renewedAt) >= LEASE_TIME;

  async function take(force: boolean): Promise<boolean> {
    try {
      return await writeIf((holder) => force || isFree(holder), renew);
    } catch (error) {
      if (!force || !isQuotaError(error)) throw error;
      // The Web Lock keeps other tabs out, and removing the last leader's token fences that one as well.
      expectedToken = undefined;
      return writeIf(() => true, remove);
    }
  }

  return {
    isOurs,
    take,
    keep: () => writeIf(isOurs, renew),
    release() {
      // If this fails or is left out, the lease runs out by itself.
      if (!isAsleep()) writeIf(isOurs, remove).catch(() => {});
    },
  };
}

/** Runs `leading$` once this tab leads, until it loses the lease. Under a Web Lock the lease only fences. */
export function lead<T>(
  leading$: Observable<T>,
  hasWebLock: boolean,
  lease: Lease,
  scheduler: SchedulerLike,
): Observable<T> {
  const taken$ = (hasWebLock ? of(0) : timer(0, RENEWAL_INTERVAL, scheduler)).pipe(
    exhaustMap(() => lease.take(hasWebLock)),
    first(Boolean),
  );
  const lost$ = (hasWebLock ? NEVER : interval(RENEWAL_INTERVAL, scheduler)).pipe(
    // A renewal that fails (a full quota) deposes nobody: only another tab's token does.
    exhaustMap(() => from(lease.keep()).pipe(catchError(() => EMPTY))),
    filter((ours) => !ours),
  );
  return taken$.pipe(
    switchMap(() => leading$.pipe(takeUntil(lost$))),
    finalize(lease.release),
  );
}
