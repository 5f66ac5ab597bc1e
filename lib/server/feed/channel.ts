import { BehaviorSubject, filter, mergeAll, mergeMap, Observable, type ObservableInput, of, tap } from 'rxjs';
import { concatMapByKey } from '../../ordering/index.js';
import type { LogEntry } from '../storage/storage.js';

/** Ends a hold. `withheld` is what the request committed and its middleware did not hand on. */
export type ReleaseHold = (withheld: readonly LogEntry[]) => void;

/** The transactions of one scope, as this instance's readers are to get them. */
export interface Channel {
  /** Emits `undefined` once it is sure to carry every later write. Fails when it no longer is. */
  entries$: Observable<LogEntry | undefined>;
  /** Tells of writes of this instance that are about to enter the pipeline. */
  hold(ids: string[]): ReleaseHold;
  /** Takes writes of this instance that have come through the pipeline. */
  publish(entries: LogEntry[]): void;
}

/** With one instance, the pipeline's order is the order. */
export function localChannel(): Channel {
  const entries$ = new BehaviorSubject<LogEntry | undefined>(undefined);
  return {
    entries$,
    hold: () => () => undefined,
    publish: (entries) => entries.forEach((entry) => entries$.next(entry)),
  };
}

interface Hold {
  /** Whether to deliver the write. */
  verdict: Promise<boolean>;
  settle(deliver: boolean): void;
  committed: boolean;
}

/**
 * With many instances, only the log knows the order. So all writes come from the log, and one of this instance
 * waits there, in its document's lane, until it has come through the pipeline.
 */
export function sharedChannel(log$: Observable<LogEntry[]>, ordered: boolean): Channel {
  const holds = new Map<string, Hold>();
  let following = false;

  function whenReleased(entry: LogEntry): ObservableInput<LogEntry | false> {
    const hold = holds.get(entry._id);
    if (!hold) return of(entry);
    return hold.verdict.then((deliver) => {
      holds.delete(entry._id);
      return deliver && entry;
    });
  }

  function settle(entries: readonly LogEntry[], deliver: boolean): void {
    for (const { _id } of entries) {
      const hold = holds.get(_id);
      if (hold) hold.committed = true;
      hold?.settle(deliver);
    }
  }

  return {
    entries$: new Observable<LogEntry | undefined>((subscriber) =>
      log$
        .pipe(
          tap(() => {
            if (following) return;
            following = true;
            subscriber.next(undefined);
          }),
          mergeAll(),
          ordered ? concatMapByKey(({ objectId }) => objectId, whenReleased) : mergeMap(whenReleased),
          filter(Boolean),
        )
        .subscribe(subscriber),
    ),
    hold(ids) {
      // A write from before the log is followed may never come by to collect its hold.
      for (const id of following ? ids : []) {
        let settle!: Hold['settle'];
        const verdict = new Promise<boolean>((resolve) => (settle = resolve));
        holds.set(id, { verdict, settle, committed: false });
      }
      return (withheld) => {
        settle(withheld, false);
        for (const id of ids) {
          const hold = holds.get(id);
          if (!hold || hold.committed) continue;
          // It failed as far as this instance knows. Should the log have it after all, it is delivered.
          hold.settle(true);
          holds.delete(id);
        }
      };
    },
    publish: (entries) => settle(entries, true),
  };
}
