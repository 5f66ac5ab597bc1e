import { parseJson } from '../../protocol/values.js';

/** A reply that has been read. */
export interface Reply {
  /** Method and path, for messages. */
  request: string;
  status: number;
  /** The JSON, else the text, else nothing. */
  body?: unknown;
  isJson: boolean;
  /** The body as it came. It is empty if that is no UTF-8. */
  text: string;
  /** Milliseconds. */
  retryAfter?: number;
  /** Where it came from in the end, if it was redirected. */
  redirectedTo?: string;
  /** Its body is unread, unless its status is 2xx. */
  response: Response;
}

export const isOk = ({ status }: Pick<Reply, 'status'>): boolean => status >= 200 && status < 300;

/** Strictly, since `Response.text()` would put replacement characters into users' text and keys. */
function decode(bytes: ArrayBuffer): string {
  try {
    return new TextDecoder('utf-8', { fatal: true }).decode(bytes);
  } catch {
    return '';
  }
}

/** The header holds seconds or a date. */
function retryAfterOf(headers: Headers): number | undefined {
  const after = headers.get('Retry-After') ?? '';
  const wait = isNaN(+after) ? Date.parse(after) - Date.now() : +after * 1000;
  return wait || undefined;
}

export async function readReply(request: string, response: Response): Promise<Reply> {
  // The app's callbacks get a failed reply with its body unread.
  const text = decode(await (response.ok ? response : response.clone()).arrayBuffer());
  const json = parseJson(text);
  const isJson = json !== undefined;
  const body = isJson ? json : text || undefined;
  return {
    request,
    status: response.status,
    body,
    isJson,
    text,
    retryAfter: retryAfterOf(response.headers),
    redirectedTo: response.redirected ? response.url : undefined,
    response,
  };
}
