import { distinctUntilChanged, EMPTY, Observable, share, switchMap } from 'rxjs';

let channel: BroadcastChannel | undefined;
let asleep = false;

/** A transaction begun now could not finish until the page wakes, and would block every other tab. */
export const isAsleep = (): boolean => asleep;

/** False while the page is frozen or in the back/forward cache. */
export const awake$ = /* @__PURE__ */ new Observable<boolean>((subscriber) => {
  const types = ['freeze', 'pagehide', 'resume', 'pageshow'];
  const listener = ({ type }: Event): void => {
    asleep = type === 'freeze' || type === 'pagehide';
    subscriber.next(!asleep);
  };
  // Capturing, since `freeze` and `resume` are aimed at the document and do not bubble.
  for (const type of types) globalThis.addEventListener?.(type, listener, true);
  // An app that closed its database on `freeze` left nobody to hear `resume`.
  asleep = false;
  subscriber.next(true);
  return () => {
    for (const type of types) globalThis.removeEventListener?.(type, listener, true);
  };
}).pipe(/* @__PURE__ */ distinctUntilChanged());

const messages$ = /* @__PURE__ */ new Observable<unknown>((subscriber) => {
  const opened = new BroadcastChannel('synclane');
  channel = opened;
  opened.onmessage = (event): void => subscriber.next(event.data);
  // In Node, an open channel would keep the process alive.
  (opened as { unref?(): void }).unref?.();
  return () => {
    opened.close();
    channel = undefined;
  };
});

// Without the API (jsdom) there are no other tabs.
const hasChannels = (): boolean => typeof BroadcastChannel !== 'undefined';

/**
 * What other tabs and workers of this origin post. The channel is closed while the page sleeps: a message would
 * evict it from the back/forward cache, or make a frozen page begin a read that it cannot finish.
 */
export const fromOtherTabs$ = /* @__PURE__ */ awake$.pipe(
  /* @__PURE__ */ switchMap((awake) => (awake && hasChannels() ? messages$ : EMPTY)),
  /* @__PURE__ */ share(),
);

export function postToOtherTabs(message: unknown): void {
  if (!hasChannels()) return;
  // A transaction can commit, or a leader say farewell, after the channel has closed.
  const sender = channel ?? new BroadcastChannel('synclane');
  sender.postMessage(message);
  if (!channel) sender.close();
}
