import { exactIn, type IsExact, isInSafeRange } from '../../protocol/exact-numbers.js';
import { Refusal } from '../../protocol/refusal.js';

/** What the Node listener knows beyond the `Request`. */
export interface Platform {
  /** The body, if an earlier handler such as `express.json()` has read it. */
  parsed?: { body: unknown };
  /** Drops the connection. */
  hangUp?(): void;
}

/** A request's body. */
export interface Json {
  value: unknown;
  isExact: IsExact;
}

const decoder = new TextDecoder('utf-8', { fatal: true });

async function readBytes(request: Request, maxBytes: number): Promise<Uint8Array | undefined> {
  const length = request.headers.get('content-length');
  if (length && /^\d+$/.test(length)) {
    return +length > maxBytes ? undefined : new Uint8Array(await request.arrayBuffer());
  }
  const chunks: Uint8Array[] = [];
  let bytes = 0;
  // Not cancelled when it is too long, since that would drop the connection before the refusal is sent.
  for await (const chunk of request.body?.values({ preventCancel: true }) ?? []) {
    if ((bytes += chunk.length) > maxBytes) return undefined;
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

function parse(bytes: Uint8Array): Json {
  let text = '\0';
  try {
    text = decoder.decode(bytes);
  } catch {
    // Refused below, together with UTF-16 that happens to be valid UTF-8.
  }
  if (text.includes('\0')) throw new Refusal(400, 'invalid_encoding', 'The body must be JSON text in UTF-8.');
  try {
    return { value: JSON.parse(text), isExact: exactIn(text) };
  } catch (error) {
    throw new Refusal(400, 'invalid_json', `The body is not JSON: ${(error as Error).message}`);
  }
}

/** The request's JSON. Reads no more than `maxBytes`. */
export async function readJson(
  request: Request,
  { parsed }: Platform,
  maxBytes: number,
  tooLarge: () => Refusal,
): Promise<Json> {
  // No page can send this type to another origin without a preflight.
  if (!/^application\/([\w.-]+\+)?json\s*(;|$)/i.test(request.headers.get('content-type') ?? '')) {
    throw new Refusal(415, 'unsupported_media_type', 'Send the body with Content-Type: application/json.');
  }
  if (parsed && !Buffer.isBuffer(parsed.body)) {
    if (parsed.body === undefined)
      throw new Error("An earlier handler read the request's body and kept nothing.");
    if (Number(request.headers.get('content-length')) > maxBytes) throw tooLarge();
    return { value: parsed.body, isExact: isInSafeRange };
  }
  if (!parsed && !/^(identity)?$/i.test(request.headers.get('content-encoding') ?? '')) {
    throw new Refusal(415, 'unsupported_media_type', 'Send the body without Content-Encoding.');
  }
  const bytes =
    (parsed?.body as Buffer | undefined) ??
    (await readBytes(request, maxBytes).catch(() => {
      // A 408 is retried, should anybody still be listening.
      throw new Refusal(408, 'incomplete_body', 'The body did not arrive whole.');
    }));
  if (!bytes || bytes.length > maxBytes) throw tooLarge();
  return parse(bytes);
}
