// In WebKit's private mode, a write that holds a Blob fails. If another request of its transaction is under way, as
// synclane's own often are, the transaction never ends, and every later one on its stores waits for it.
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

/** Fails a write that the browser is about to refuse, with the same error, before that can hang its store. */
export function failIfRefused(request: IDBRequest, value: unknown): void {
  if (!refusal || !objectsIn(value).some(isBlob)) return;
  Object.defineProperty(request, 'error', { value: refusal });
  request.transaction!.abort();
}
