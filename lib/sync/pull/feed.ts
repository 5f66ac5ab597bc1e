import { createParser } from 'eventsource-parser';
import { catchError, EMPTY, filter, throwError, tap, timeout, defer, type Observable } from 'rxjs';
import { HEARTBEAT_INTERVAL } from '../../protocol/wire.js';
import { open, readReply, replyError, type SyncError } from '../http.js';
import type { Settings } from '../options.js';

/** `true` once the feed is open, then the data of each `tx` event. */
export type FeedItem = true | string;

/**
 * One connection to `GET /_live`. It errors if it cannot be opened. Once open, it completes however it ends, also
 * when the heartbeats stop: that is no failure until reconnecting fails too.
 */
export const connectFeed = (settings: Settings): Observable<FeedItem> =>
  defer(() => {
    const { requestTimeout, scheduler } = settings;
    let opened = false;
    let refusal: SyncError | undefined;

    // `false` is any sign of life.
    async function read(response: Response, emit: (item: FeedItem | false) => void): Promise<false> {
      if (!response.ok || !response.headers.get('Content-Type')?.includes('event-stream')) {
        const reply = await readReply('GET /_live', response);
        const lacking = response.ok || response.status === 404;
        refusal = replyError(reply, lacking ? 'is not a live feed: turn the live option off' : undefined);
        return false;
      }
      opened = true;
      emit(true);
      const parser = createParser({ onEvent: ({ event, data }) => event === 'tx' && emit(data) });
      const reader = response.body!.getReader();
      const decoder = new TextDecoder('utf-8', { fatal: true });
      for (let chunk; !(chunk = await reader.read()).done;) {
        emit(false);
        parser.feed(decoder.decode(chunk.value, { stream: true }));
      }
      return false;
    }

    const silence = (): Observable<never> =>
      throwError(() => Object.assign(new Error('GET /_live timed out'), { offline: true }));
    return open(settings, { path: '/_live' }, read).pipe(
      timeout({
        first: Math.min(requestTimeout, 2 ** 30),
        each: 3 * HEARTBEAT_INTERVAL,
        scheduler,
        with: silence,
      }),
      tap(() => {
        if (refusal) throw refusal;
      }),
      filter((item) => item !== false),
      catchError((error: unknown) => (opened ? EMPTY : throwError(() => error))),
    );
  });
