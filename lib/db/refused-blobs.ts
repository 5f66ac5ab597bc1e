// In WebKit's private mode, a write that holds a Blob fails. If another request of its transaction is under way, as
// synclane's own often are, the transaction never ends, and every later one on its stores waits for it. An abort
// may come too late to prevent that, so the Blob must not be sent at all.
import { objectsIn } from '../protocol/objects-in.js';
import { randomId } from '../protocol/random-id.js';
import { isBlob } from '../protocol/values.js';

let probe: Promise<void> | undefined;
/** What this browser answers to a Blob, if it refuses them. */
let refusal: DOMException | null = null;

/** Other engines name WebKit too, but with the version 537. */
const isWebKit = (): boolean => /AppleWebKit\/6/.test(globalThis.navigator?.userAgent ?? '');

/** In the upgrade of a new database, which is aborted, so it waits for no other tab and leaves nothing. */
const tryToStoreBlob = (): Promise<void> =>
  new Promise((resolve) => {
    const name = `synclane-probe-${randomId()}`;
    const opening = indexedDB.open(name);
    opening.onupgradeneeded = (): void => {
      const store = opening.result.createObjectStore('probe');
      // The store must be made first, or this would be the very hang.
      store.count().onsuccess = (): void => {
        const request = store.put(new Blob(['probe']), 0);
        request.onsuccess = (): void => store.transaction.abort();
        request.onerror = (): void => {
          if (request.error?.name === 'UnknownError') refusal = request.error;
        };
      };
    };
    opening.onerror = (event): void => {
      event.preventDefault();
      // WebKit would go on listing it.
      const deleting = indexedDB.deleteDatabase(name);
      deleting.onsuccess = deleting.onerror = (): void => resolve();
    };
  });

/** Finds out, once, whether this browser refuses Blobs. */
export function probeForBlobs(): Promise<void> | undefined {
  if (isWebKit()) probe ??= tryToStoreBlob().catch(() => {});
  return probe;
}

/** Whether this browser would refuse to store a value. */
export const isRefused = (value: unknown): boolean => refusal !== null && objectsIn(value).some(isBlob);

/** Fails a request and its transaction, with the error that the browser has for a Blob. */
export function failAsRefused(request: IDBRequest): IDBRequest {
  Object.defineProperty(request, 'error', { value: refusal });
  request.transaction!.abort();
  return request;
}
