import { Observable, share } from 'rxjs';

let channel: BroadcastChannel | undefined;

/** What other tabs and workers of this origin post. The channel is open while this has subscribers. */
export const fromOtherTabs$ = /* @__PURE__ */ new Observable<unknown>((subscriber) => {
  // Without the API (jsdom) there are no other tabs to hear.
  if (typeof BroadcastChannel === 'undefined') return;
  const opened = (channel = new BroadcastChannel('synclane'));
  opened.onmessage = (event): void => subscriber.next(event.data);
  // In Node, an open channel would keep the process alive.
  (opened as { unref?(): void }).unref?.();
  return () => opened.close();
}).pipe(/* @__PURE__ */ share());

export function postToOtherTabs(message: unknown): void {
  // A transaction can commit after its connection, the channel's last subscriber, has closed.
  const keepOpen = fromOtherTabs$.subscribe();
  channel?.postMessage(message);
  keepOpen.unsubscribe();
}
