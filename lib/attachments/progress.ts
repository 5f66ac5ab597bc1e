import {
  BehaviorSubject,
  combineLatest,
  concat,
  defer,
  distinctUntilChanged,
  filter,
  finalize,
  interval,
  map,
  of,
  skip,
  startWith,
  switchMap,
  takeUntil,
  timer,
  type Observable,
  type SchedulerLike,
} from 'rxjs';
import type { OnProgress } from '../backend/files/file-routes.js';
import { fromOtherTabs$, postToOtherTabs } from '../db/channel.js';
import type { Connection } from '../db/connection.js';
import type { Attachment } from '../protocol/attachment.js';
import { isEqual } from '../protocol/values.js';
import type { Transfer } from './types.js';

/** A tab that uploads says so this often, for tabs that have only just begun to listen. */
const HEARTBEAT = 1000;
/** After this long without a word, it counts as closed. */
const SILENCE = 5000;

interface UploadsMessage {
  /** The `id` of the connection. */
  uploadsOf: string;
  uploads: Transfer[];
}

export interface Progress {
  transfers$: Observable<readonly Transfer[]>;
  /** Lists a transfer for as long as it is subscribed to. */
  track<T>(
    direction: Transfer['direction'],
    attachment: Attachment,
    start: (onProgress: OnProgress) => Observable<T>,
  ): Observable<T>;
}

const areSame = (a: Transfer[], b: Transfer[]): boolean => isEqual(a, b);

function tellOtherTabs(
  own$: Observable<Transfer[]>,
  { id, closed$ }: Connection,
  scheduler: SchedulerLike,
): void {
  const repeated = (uploads: Transfer[]): Observable<Transfer[]> =>
    uploads.length
      ? interval(HEARTBEAT, scheduler).pipe(
          startWith(0),
          map(() => uploads),
        )
      : of(uploads);
  own$
    .pipe(
      map((transfers) => transfers.filter(({ direction }) => direction === 'upload')),
      distinctUntilChanged(areSame),
      skip(1),
      switchMap(repeated),
      takeUntil(closed$),
    )
    .subscribe((uploads) => postToOtherTabs({ uploadsOf: id, uploads } satisfies UploadsMessage));
}

function uploadsOfOtherTabs({ id }: Connection, scheduler: SchedulerLike): Observable<Transfer[]> {
  const silence$ = timer(SILENCE, scheduler).pipe(map(() => []));
  return (fromOtherTabs$ as Observable<UploadsMessage>).pipe(
    filter(({ uploadsOf }) => uploadsOf === id),
    switchMap(({ uploads }) => (uploads.length ? concat(of(uploads), silence$) : of(uploads))),
    startWith([]),
  );
}

export function createProgress(connection: Connection, scheduler: SchedulerLike): Progress {
  const running = new Set<Transfer>();
  const own$ = new BehaviorSubject<Transfer[]>([]);
  const publish = (): void => own$.next(Array.from(running, (transfer) => ({ ...transfer })));
  tellOtherTabs(own$, connection, scheduler);

  return {
    transfers$: combineLatest([uploadsOfOtherTabs(connection, scheduler), own$]).pipe(
      map((lists) => lists.flat()),
      distinctUntilChanged(areSame),
      takeUntil(connection.closed$),
    ),
    track: (direction, { $attachment: id, size }, start) =>
      defer(() => {
        const transfer: Transfer = { id, direction, loaded: 0, total: size };
        running.add(transfer);
        publish();
        function onProgress(bytes: number): void {
          transfer.loaded = bytes;
          publish();
        }
        return defer(() => start(onProgress)).pipe(
          finalize(() => {
            running.delete(transfer);
            publish();
          }),
        );
      }),
  };
}
