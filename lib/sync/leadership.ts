import { wrap, type IDBPTransaction } from 'idb';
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
  Observable,
  of,
  switchMap,
  takeUntil,
  timer,
  type ObservableInput,
  type SchedulerLike,
} from 'rxjs';
import { isAsleep } from '../db/channel.js';
import type { Connection } from '../db/connection.js';
import { OFFSETS } from '../db/schema.js';

/** Where the leader's token is stored. Every transaction of sync checks it, so a deposed leader writes nothing. */
export const LEADER = ['leader'];
const LEASE = 5000;
const RENEWAL = 1000;

export const randomId = (): string => crypto.getRandomValues(new Uint32Array(3)).join('-');

/** Emits true when it holds the Web Lock, until unsubscribed; or false where there are no Web Locks. */
export const webLock = (name: string): Observable<boolean> =>
  new Observable((subscriber) => {
    const locks = globalThis.navigator?.locks;
    if (!locks) return subscriber.next(false);
    const controller = new AbortController();
    const hold = (): Promise<void> =>
      new Promise((release) => {
        subscriber.add(() => release());
        subscriber.next(true);
      });
    locks.request(name, { signal: controller.signal }, hold).catch(() => subscriber.next(false));
    return () => controller.abort();
  });

/** The stored token. `take` and `keep` give whether it is ours now. */
export interface Lease {
  /** Takes it if it has run out, or in any case if `force`. */
  take(force: boolean): ObservableInput<boolean>;
  keep(): ObservableInput<boolean>;
  release(): void;
}

export function storedLease({ begin }: Connection, token: string, scheduler: SchedulerLike): Lease {
  type Holder = { token: string; renewedAt: number } | undefined;

  async function change(may: (holder: Holder) => boolean, keep = true): Promise<boolean> {
    const { store, done } = wrap(begin([OFFSETS], false)[0]) as unknown as IDBPTransaction<
      unknown,
      [string],
      'readwrite'
    >;
    const changing = store.get(LEADER).then(async (holder: Holder) => {
      if (!may(holder)) return false;
      await (keep ? store.put({ token, renewedAt: scheduler.now() }, LEADER) : store.delete(LEADER));
      return true;
    });
    return (await Promise.all([changing, done]))[0];
  }

  const isOurs = (holder: Holder): boolean => holder?.token === token;
  return {
    // A renewal far in the future means that the clock was set back.
    take: (force) =>
      change((holder) => force || !holder || Math.abs(scheduler.now() - holder.renewedAt) >= LEASE),
    keep: () => change(isOurs),
    // If this fails or is left out, the lease runs out by itself.
    release: () => void (isAsleep() || change(isOurs, false).catch(() => {})),
  };
}

/** Runs `term$` once this tab leads, until it loses the lease. Under a Web Lock the lease only fences. */
export function lead<T>(
  term$: Observable<T>,
  locked: boolean,
  lease: Lease,
  scheduler: SchedulerLike,
): Observable<T> {
  const taken$ = (locked ? of(0) : timer(0, RENEWAL, scheduler)).pipe(
    exhaustMap(() => lease.take(locked)),
    first(Boolean),
  );
  const lost$ = (locked ? NEVER : interval(RENEWAL, scheduler)).pipe(
    // A renewal that fails (a full quota) deposes nobody: only a rival's token does.
    exhaustMap(() => from(lease.keep()).pipe(catchError(() => EMPTY))),
    filter((ours) => !ours),
  );
  return taken$.pipe(
    switchMap(() => term$.pipe(takeUntil(lost$))),
    finalize(lease.release),
  );
}
