import { defer, exhaustMap, filter, fromEvent, interval, Subscription, timeout } from 'rxjs';
import { HEARTBEAT_TEXT } from '../../protocol/live-events.js';
import { Refusal } from '../../protocol/refusal.js';
import { HEARTBEAT_INTERVAL } from '../../protocol/wire.js';
import type { Caller } from '../access/caller.js';
import { viewId } from '../access/realms.js';
import { shuttingDown } from '../in-flight.js';
import { cite, type Limits } from '../limits.js';
import type { Log } from '../log.js';
import { storageRefusal } from '../storage/guard.js';
import type { Feed } from './feed.js';
import { sightOf } from './sight.js';

export interface LiveRequest {
  caller: Caller;
  params: URLSearchParams;
  signal: AbortSignal;
  /** Tells whom the request's credentials stand for now. */
  reauthenticate(): Promise<Caller>;
  /** Drops the connection with whatever it has not sent, where the platform can. */
  hangUp?(): void;
}

export interface Connections {
  /** Resolves to the body of `GET /_live` once that is sure to carry every later write. */
  open(request: LiveRequest): Promise<ReadableStream<Uint8Array>>;
  getStats(): { connections: number; cutOff: number };
}

const HEARTBEAT = new TextEncoder().encode(HEARTBEAT_TEXT);

const tooManyFeeds = (limits: Limits, limit: keyof Limits): Refusal =>
  new Refusal(503, 'too_many_feeds', `Live feeds are limited to ${cite(limits, limit)}.`, 5);

/** The open live feeds: their number, buffers, heartbeats and credentials. */
export function createConnections(feed: Feed, limits: Limits, closing: AbortSignal, log: Log): Connections {
  const stats = { connections: 0, cutOff: 0 };

  function admit(scope: string): void {
    if (closing.aborted) throw shuttingDown();
    if (stats.connections >= limits.liveConnections) throw tooManyFeeds(limits, 'liveConnections');
    if (feed.readersOf(scope) >= limits.liveConnectionsPerScope) {
      throw tooManyFeeds(limits, 'liveConnectionsPerScope');
    }
  }

  const open: Connections['open'] = ({ caller, params, signal, reauthenticate, hangUp }) =>
    new Promise((resolve, reject) => {
      const { scope, view } = caller;
      admit(scope);
      stats.connections++;
      const lifetime = new Subscription(() => stats.connections--);
      let controller!: ReadableStreamDefaultController<Uint8Array>;
      const body = new ReadableStream<Uint8Array>(
        { start: (given) => void (controller = given), cancel: () => lifetime.unsubscribe() },
        { highWaterMark: limits.liveBufferBytes, size: (chunk) => chunk.length },
      );

      function end(): void {
        if (lifetime.closed) return;
        lifetime.unsubscribe();
        controller.close();
        reject(new Refusal(503, 'feed_ended', 'The live feed ended before it began.', 1));
      }

      function send(chunk: Uint8Array): void {
        if (controller.desiredSize! > 0) {
          controller.enqueue(chunk);
          return resolve(body);
        }
        stats.cutOff++;
        const message = `Cut off a live feed with more unread bytes than ${cite(limits, 'liveBufferBytes')}.`;
        log({ level: 'warn', event: 'feed_cut_off', message });
        end();
        hangUp?.();
      }

      function lose(error: unknown): void {
        log({ level: 'warn', event: 'feed_lost', message: `A live feed lost the database: ${error}` });
        reject(storageRefusal(error));
        end();
      }

      // A check that fails or hangs ends the feed too: the client connects again, and learns the cause then.
      const revoked$ = interval(limits.reauthenticateInterval).pipe(
        exhaustMap(() =>
          defer(reauthenticate).pipe(timeout(Math.max(limits.reauthenticateInterval, 10_000))),
        ),
        filter((current) => current.scope !== scope || viewId(current.view) !== viewId(view)),
      );
      lifetime.add(revoked$.subscribe({ next: end, error: end }));
      lifetime.add(fromEvent(signal, 'abort').subscribe(end));
      lifetime.add(
        feed.join(scope, { sight: sightOf(view, params), next: send, error: lose, complete: end }),
      );
      lifetime.add(interval(HEARTBEAT_INTERVAL).subscribe(() => send(HEARTBEAT)));
      if (signal.aborted) end();
    });

  return { open, getStats: () => ({ ...stats }) };
}
