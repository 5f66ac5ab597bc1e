import { toWireKey } from '../../protocol/keys.js';
import { isFields } from '../../protocol/values.js';
import type { BatchResult } from '../../protocol/wire.js';
import type { Change } from '../../protocol/change.js';
import { isOk, replyError, request, type HttpRequest, type Reply } from '../http.js';
import type { Term } from '../term.js';

/** Sends one change. Rejects if no reply to it comes. */
export type Send = (change: Change, http: HttpRequest) => Promise<Reply>;

interface Parcel {
  change: Change;
  http: HttpRequest;
  resolve(reply: Reply): void;
  reject(error: unknown): void;
}

/**
 * Keeps at most `concurrency` requests in flight. With `batch`, the changes that are ready together share a
 * `POST /_batch`. A lane has one change ready at a time.
 */
export function createSend({ first, settings }: Term): Send {
  const { concurrency, batch, batchSize } = settings;
  const ready: Parcel[] = [];
  let inFlight = 0;

  // The value is JSON already, and is not parsed just to be written again.
  const entryOf = ({
    change: { operation, storeName, key },
    http: { idempotencyKey, body },
  }: Parcel): string => {
    const entry = JSON.stringify({ operation, store: storeName, key: toWireKey(key), idempotencyKey });
    return body ? `${entry.slice(0, -1)},"value":${body}}` : entry;
  };

  const postAlone = async ([{ http, resolve }]: Parcel[]): Promise<void> =>
    resolve(await first(request(settings, http)));

  async function postBatch(parcels: Parcel[]): Promise<void> {
    const body = `{"changes":[${parcels.map(entryOf)}]}`;
    const reply = await first(request(settings, { path: '/_batch', method: 'POST', body }));
    if (reply.status === 413 || reply.status === 400) {
      // Halved until it fits. A change that no batch can carry gets its verdict from a request of its own.
      if (parcels.length === 1) return postAlone(parcels);
      await postBatch(parcels.slice(0, parcels.length >> 1));
      return postBatch(parcels.slice(parcels.length >> 1));
    }
    const results = (isOk(reply) && isFields(reply.body) && reply.body.results) as BatchResult[];
    if (
      !Array.isArray(results) ||
      results.length !== parcels.length ||
      !results.every((result) => result?.status)
    ) {
      const lacking = isOk(reply) || [404, 405, 501].includes(reply.status);
      throw replyError(
        reply,
        lacking ? `answered ${reply.status} without results: turn the batch option off` : undefined,
      );
    }
    parcels.forEach(({ http, resolve }, i) => {
      const { status, body, retryAfter } = results[i];
      resolve({
        request: `${http.method} ${http.path}`,
        status,
        body,
        retryAfter: retryAfter && retryAfter * 1000,
      });
    });
  }

  function flush(): void {
    while (ready.length && inFlight < concurrency) {
      const parcels = ready.splice(0, batchSize);
      inFlight++;
      void (batch ? postBatch : postAlone)(parcels)
        .catch((error: unknown) => parcels.forEach((parcel) => parcel.reject(error)))
        .then(() => {
          inFlight--;
          flush();
        });
    }
  }

  return (change, http) =>
    new Promise((resolve, reject) => {
      // Changes are claimed in groups, so the rest of this one's group arrives before the microtask.
      if (ready.push({ change, http, resolve, reject }) === 1) queueMicrotask(flush);
    });
}
