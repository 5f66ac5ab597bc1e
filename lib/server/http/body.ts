import { isUtf8 } from 'node:buffer';
import { exactIn, type IsExact, isInSafeRange } from '../../protocol/exact-numbers.js';
import { isRefusal, Refusal } from '../../protocol/refusal.js';
import { pruneJson } from './prune.js';

/** What the Node listener knows beyond the `Request`. */
export interface Platform {
  /** The body, if an earlier handler such as `express.json()` has read it. A `Buffer` is the body as it came. */
  parsed?: { body: unknown };
  /** Drops the connection. */
  hangUp?(): void;
}

/** How long a body may be. */
export interface Allowance {
  bytes: number;
  tooLarge(): Refusal;
}

/** What parsing a body may cost. */
export interface JsonAllowance extends Allowance {
  /** Of what lies deeper, only one empty level is parsed. */
  nesting: number;
  /** Gets the number of objects and arrays before they are parsed, and throws if those are too many. */
  checkContainers?(count: number): void;
}

/** A request's body. */
export interface Json {
  value: unknown;
  isExact: IsExact;
}

const decoder = new TextDecoder();

/** A 408 is retried, should anybody still be listening. */
const incomplete = (): Refusal => new Refusal(408, 'incomplete_body', 'The body did not arrive whole.');

/** `undefined` if the request does not say. */
function declaredLength(request: Request): number | undefined {
  const length = request.headers.get('content-length');
  return length && /^\d+$/.test(length) ? Number(length) : undefined;
}

/** Refuses what the headers show to be unreadable. */
function checkHeaders(request: Request, { parsed }: Platform, allowance: Allowance): void {
  if (parsed && parsed.body === undefined) {
    throw new Error("An earlier handler read the request's body and kept nothing.");
  }
  if (!parsed && !/^(identity)?$/i.test(request.headers.get('content-encoding') ?? '')) {
    throw new Refusal(415, 'unsupported_media_type', 'Send the body without Content-Encoding.');
  }
  if ((declaredLength(request) ?? 0) > allowance.bytes) throw allowance.tooLarge();
}

async function* piecesOf(
  request: Request,
  { parsed }: Platform,
  allowance: Allowance,
): AsyncIterable<Uint8Array> {
  // Not cancelled when it is too long, since that would drop the connection before the refusal is sent.
  const pieces = parsed ? [parsed.body as Buffer] : (request.body?.values({ preventCancel: true }) ?? []);
  let bytes = 0;
  try {
    for await (const piece of pieces) {
      bytes += piece.length;
      if (bytes > allowance.bytes) throw allowance.tooLarge();
      yield piece;
    }
  } catch (error) {
    throw isRefusal(error) ? error : incomplete();
  }
  if (!parsed && bytes < (declaredLength(request) ?? 0)) throw incomplete();
}

/** The request's bytes as they arrive. It fails if they are too many, or too few. */
export function streamBody(
  request: Request,
  platform: Platform,
  allowance: Allowance,
): AsyncIterable<Uint8Array> {
  checkHeaders(request, platform, allowance);
  if (platform.parsed && !Buffer.isBuffer(platform.parsed.body)) {
    const message = "The app's body parser has taken the bytes. Send them as application/octet-stream.";
    throw new Refusal(415, 'unsupported_media_type', message);
  }
  return piecesOf(request, platform, allowance);
}

async function readBytes(request: Request, platform: Platform, allowance: Allowance): Promise<Uint8Array> {
  if (!platform.parsed && declaredLength(request) !== undefined) {
    // This spares the Node listener a web stream for each write.
    return request.arrayBuffer().then(
      (buffer) => new Uint8Array(buffer),
      () => Promise.reject(incomplete()),
    );
  }
  const pieces: Uint8Array[] = [];
  for await (const piece of piecesOf(request, platform, allowance)) pieces.push(piece);
  return Buffer.concat(pieces);
}

function decode(bytes: Uint8Array): string {
  // UTF-16 can happen to be valid UTF-8, and then shows by its zero bytes.
  if (isUtf8(bytes) && !bytes.includes(0)) return decoder.decode(bytes);
  throw new Refusal(400, 'invalid_encoding', 'The body must be JSON text in UTF-8.');
}

function parse(bytes: Uint8Array, allowance: JsonAllowance): Json {
  const { json, containers } = pruneJson(decode(bytes), allowance.nesting + 1);
  allowance.checkContainers?.(containers);
  try {
    return { value: JSON.parse(json), isExact: exactIn(json) };
  } catch (error) {
    throw new Refusal(400, 'invalid_json', `The body is not JSON: ${(error as Error).message}`);
  }
}

/** The request's JSON. */
export async function readJson(
  request: Request,
  platform: Platform,
  allowance: JsonAllowance,
): Promise<Json> {
  // No page can send this type to another origin without a preflight.
  if (!/^application\/([\w.-]+\+)?json\s*(;|$)/i.test(request.headers.get('content-type') ?? '')) {
    throw new Refusal(415, 'unsupported_media_type', 'Send the body with Content-Type: application/json.');
  }
  checkHeaders(request, platform, allowance);
  const { parsed } = platform;
  if (parsed && !Buffer.isBuffer(parsed.body)) return { value: parsed.body, isExact: isInSafeRange };
  const bytes = await readBytes(request, platform, allowance);
  if (bytes.length > allowance.bytes) throw allowance.tooLarge();
  return parse(bytes, allowance);
}
