import {
  interval,
  map,
  merge,
  startWith,
  type Observable,
  type SchedulerLike,
  type Subscription,
} from 'rxjs';
import { eventTextOf, HEARTBEAT_TEXT } from '../../protocol/live-events.js';
import { HEARTBEAT_INTERVAL, type BatchResult, type LiveTransaction } from '../../protocol/wire.js';

export function jsonResponse({ status, body, retryAfter }: BatchResult): Response {
  const headers = new Headers({ 'Content-Type': 'application/json' });
  if (retryAfter !== undefined) headers.set('Retry-After', `${retryAfter}`);
  return new Response(JSON.stringify(body), { status, headers });
}

export const fileResponse = (bytes: Uint8Array): Response =>
  new Response(bytes.slice(), { headers: { 'Content-Type': 'application/octet-stream' } });

/** The live feed. It breaks when `broken$` errors. */
export function feedResponse(
  transactions$: Observable<LiveTransaction>,
  broken$: Observable<never>,
  scheduler: SchedulerLike,
): Response {
  const text$ = merge(
    transactions$.pipe(map(eventTextOf)),
    interval(HEARTBEAT_INTERVAL, scheduler).pipe(
      startWith(0),
      map(() => HEARTBEAT_TEXT),
    ),
    broken$,
  );
  const encoder = new TextEncoder();
  let subscription: Subscription;
  const body = new ReadableStream<Uint8Array>({
    start(controller) {
      subscription = text$.subscribe({
        next: (text) => controller.enqueue(encoder.encode(text)),
        error: (error: unknown) => controller.error(error),
      });
    },
    cancel: () => subscription.unsubscribe(),
  });
  return new Response(body, { headers: { 'Content-Type': 'text/event-stream' } });
}
