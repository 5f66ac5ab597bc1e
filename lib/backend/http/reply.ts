import { isFields } from '../../protocol/values.js';
import { parseExactJson } from './exact-json.js';

/** A reply that has been read. */
export interface Reply {
  /** Method and path, for messages. */
  request: string;
  status: number;
  /** The JSON, else the text, else nothing. */
  body?: unknown;
  isJson: boolean;
  /** It is an HTML document: a portal, a sign-in form, or the app itself from a catch-all route. */
  isWebPage?: boolean;
  /** The body as it came. It is empty if that is no UTF-8. */
  text: string;
  /** Milliseconds. */
  retryAfter?: number;
  /** Where it came from in the end, if it was redirected. */
  redirectedTo?: string;
  /** What the app's function of that name has said of it. */
  isUnauthorized?: boolean;
  /** Its body is unread, unless its status is 2xx. */
  response: Response;
}

/** A wrong date, or a wrong clock, must not stop sync for longer than this. */
const LONGEST_WAIT_FOR_A_DATE = 10 * 60_000;
const HTML_TAG = /<(!doctype\s+html|html|head|body|meta|script|title|h1|form|div)[\s>]/i;
const ANY_TAG = /<[a-z!][^>]*>/i;

export const isOk = ({ status, isUnauthorized }: Reply): boolean =>
  status >= 200 && status < 300 && !isUnauthorized;

/** What a reply holds, for a message about its shape. */
export function describeBody({ body, isJson, isWebPage, text }: Reply): string {
  if (isWebPage) return 'a web page';
  if (!isJson) return 'no JSON in UTF-8';
  if (isFields(body)) return `an object with the fields [${Object.keys(body).slice(0, 10).join(', ')}]`;
  return Array.isArray(body) ? `an array of ${body.length}` : text.slice(0, 50);
}

async function readBytes(response: Response, onProgress: () => void): Promise<Uint8Array> {
  // Some stand-ins for `fetch` give no stream.
  const reader = response.body?.getReader?.();
  if (!reader) return new Uint8Array(await response.arrayBuffer());

  const chunks: Uint8Array[] = [];
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    chunks.push(chunk.value);
    onProgress();
  }
  const bytes = new Uint8Array(chunks.reduce((length, chunk) => length + chunk.length, 0));
  let offset = 0;
  for (const chunk of chunks) {
    bytes.set(chunk, offset);
    offset += chunk.length;
  }
  return bytes;
}

/** Strictly, since `Response.text()` would put replacement characters into users' text and keys. */
function decode(bytes: Uint8Array): string {
  try {
    return new TextDecoder('utf-8', { fatal: true }).decode(bytes);
  } catch {
    return '';
  }
}

/** Frameworks label a bare "OK" as HTML, and portals label their pages as anything, in any encoding. */
function isWebPage(bytes: Uint8Array, headers: Headers): boolean {
  const text = new TextDecoder().decode(bytes).replaceAll('\0', '');
  const isLabelledHtml = /html/i.test(headers.get('Content-Type') ?? '');
  return (isLabelledHtml ? ANY_TAG : HTML_TAG).test(text);
}

/** The header holds seconds or a date. A date counts from the backend's clock, where the reply shows that. */
function retryAfterOf(headers: Headers): number | undefined {
  const after = headers.get('Retry-After') ?? '';
  const now = Date.parse(headers.get('Date') ?? '') || Date.now();
  const wait = isNaN(+after) ? Math.min(Date.parse(after) - now, LONGEST_WAIT_FOR_A_DATE) : +after * 1000;
  return wait > 0 ? wait : undefined;
}

/** `onProgress` is called whenever bytes have come. */
export async function readReply(
  request: string,
  response: Response,
  onProgress = (): void => {},
): Promise<Reply> {
  const { status, headers } = response;
  // The app's callbacks get a failed reply with its body unread.
  const bytes = await readBytes(response.ok ? response : response.clone(), onProgress);
  const isEmpty = bytes.length === 0;
  const text = isEmpty ? '' : decode(bytes);
  const json = isEmpty ? undefined : parseExactJson(text);
  const isJson = json !== undefined;
  return {
    request,
    status,
    body: isJson ? json : text || undefined,
    isJson,
    isWebPage: !isJson && !isEmpty && isWebPage(bytes, headers),
    text,
    retryAfter: retryAfterOf(headers),
    redirectedTo: response.redirected ? response.url : undefined,
    response,
  };
}
