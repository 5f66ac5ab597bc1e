import type { Attachment } from '../../protocol/attachment.js';
import { randomId } from '../../protocol/random-id.js';
import { quote, Refusal } from '../../protocol/refusal.js';
import { isEqual } from '../../protocol/values.js';
import type { BatchResult } from '../../protocol/wire.js';
import { resultOfRefusal, type Incoming, type Route } from './route.js';

/** The files of a memory backend, behind the protocol's two routes for them. */
export class Files {
  readonly #stored = new Map<string, Uint8Array>();

  get({ $attachment: id }: Attachment): Uint8Array | undefined {
    return this.#stored.get(id)?.slice();
  }

  put(content: string | Uint8Array, details: { type?: string; name?: string } = {}): Attachment {
    const bytes = Uint8Array.from(typeof content === 'string' ? new TextEncoder().encode(content) : content);
    const id = randomId();
    this.#stored.set(id, bytes);
    return { $attachment: id, type: '', size: bytes.length, ...details };
  }

  /** Gives nothing for a request that is not about a file. */
  route({ method, path, headers, bytes }: Incoming): Route | undefined {
    const key = /^\/_attachments\/([^/]+)$/.exec(path)?.[1];
    if (key === undefined || (method !== 'PUT' && method !== 'GET')) return undefined;
    const operation = method === 'PUT' ? 'upload' : 'download';
    const answer = (): BatchResult => (method === 'PUT' ? this.#upload(key, bytes) : this.#download(key));
    return { kind: 'single', steps: [{ call: { operation, key, headers }, answer }] };
  }

  #upload(id: string, bytes: Uint8Array): BatchResult {
    const earlier = this.#stored.get(id);
    if (earlier && !isEqual(earlier, bytes)) {
      const message = `The attachment ${quote(id)} has other bytes, and cannot be replaced.`;
      return resultOfRefusal(new Refusal(422, 'attachment_exists', message));
    }
    this.#stored.set(id, bytes);
    return { status: earlier ? 200 : 201, body: { $attachment: id, size: bytes.length } };
  }

  #download(id: string): BatchResult {
    const body = this.#stored.get(id);
    if (body) return { status: 200, body };
    return resultOfRefusal(new Refusal(404, 'no_attachment', `There is no attachment ${quote(id)}.`));
  }
}
