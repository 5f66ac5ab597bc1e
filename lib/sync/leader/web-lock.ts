import { Observable } from 'rxjs';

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
