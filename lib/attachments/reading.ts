// The three ways in which an app asks for files.
import {
  concatMap,
  defer,
  filter,
  first,
  firstValueFrom,
  from,
  map,
  mergeMap,
  repeat,
  tap,
  timer,
  toArray,
} from 'rxjs';
import type { Observable, SchedulerLike } from 'rxjs';
import { errorOf, isSetback } from '../backend/sync-error.js';
import type { Attachment } from '../protocol/attachment.js';
import type { Obtain, Obtained } from './downloads.js';
import { objectUrlOf } from './object-url.js';
import { checkAttachment } from './reference.js';

/** Fewer than may run at once, so that a file which the user asks for does not wait behind them. */
const PREFETCHES_AT_ONCE = 2;
/** However long the backend asks a download to wait. */
const LONGEST_WAIT = 3_600_000;

export interface Retrying {
  backoff(failures: number): number;
  scheduler: SchedulerLike;
}

function blobOf(result: Obtained): Blob {
  if (result.outcome === 'obtained') return result.blob;
  throw errorOf(result);
}

export const getBlob = async (obtain: Obtain, attachment: Attachment): Promise<Blob> =>
  blobOf(await firstValueFrom(obtain(checkAttachment(attachment))));

export function watchUrl(
  obtain: Obtain,
  attachment: Attachment,
  { backoff, scheduler }: Retrying,
): Observable<string> {
  const patiently$ = defer(() => {
    let failures = 0;
    let retryAfter = 0;
    return obtain(checkAttachment(attachment)).pipe(
      tap((result) => (retryAfter = isSetback(result) ? Math.min(result.retryAfter ?? 0, LONGEST_WAIT) : 0)),
      repeat({ delay: () => timer(Math.max(backoff(failures++), retryAfter), scheduler) }),
      first((result) => !isSetback(result)),
    );
  });
  return patiently$.pipe(map(blobOf), concatMap(objectUrlOf));
}

/** Why a file is not on the device, or `undefined` if it is. */
const problemOf = (result: Obtained): unknown =>
  result.outcome === 'obtained' ? result.storageError : errorOf(result);

export async function prefetch(
  obtain: Obtain,
  attachments: Iterable<Attachment>,
  cacheBytes: number,
): Promise<void> {
  const distinct = new Map(Array.from(attachments, (each) => [checkAttachment(each).$attachment, each]));
  // More would only evict the first ones again.
  const fitting: Attachment[] = [];
  let bytes = 0;
  for (const attachment of distinct.values()) {
    bytes += attachment.size || 0;
    if (bytes <= cacheBytes) fitting.push(attachment);
  }

  const problems$ = from(fitting).pipe(
    mergeMap((attachment) => obtain(attachment), PREFETCHES_AT_ONCE),
    map(problemOf),
    filter(Boolean),
    toArray(),
  );
  const [problem] = await firstValueFrom(problems$);
  if (problem) throw problem;
  if (bytes > cacheBytes) {
    throw new RangeError(
      `These files have ${bytes} bytes, but cacheBytes is ${cacheBytes}: the last were left out`,
    );
  }
}
