import { promisify } from 'node:util';
import { constants, gzip } from 'node:zlib';
import type { Answer } from '../../protocol/refusal.js';
import type { HeaderFields } from './origins.js';

/** A response, short of the headers that all of them get. */
export interface Reply {
  status: number;
  body: BodyInit | null;
  headers?: HeaderFields;
  /** The code of a refusal, for the log. */
  code?: string;
}

/** Less fits into one packet anyway. */
const COMPRESS_FROM = 1024;

const JSON_HEADERS = { 'Content-Type': 'application/json', 'X-Content-Type-Options': 'nosniff' };

function codeOf({ status, body }: Answer): string | undefined {
  if (status === 409) return 'conflict';
  return status >= 400 ? (JSON.parse(body) as { error: string }).error : undefined;
}

export const jsonReply = (answer: Answer, headers?: HeaderFields): Reply => ({
  status: answer.status,
  body: answer.body,
  headers: {
    ...JSON_HEADERS,
    ...(answer.retryAfter !== undefined && { 'Retry-After': `${answer.retryAfter}` }),
    ...headers,
  },
  code: codeOf(answer),
});

const acceptsGzip = (request: Request): boolean =>
  (request.headers.get('accept-encoding') ?? '')
    .split(',')
    .some((coding) => /^\s*gzip\s*(;|$)/i.test(coding) && !/;\s*q=0(\.0*)?\s*$/i.test(coding));

/** Compresses off the event loop. Replies are never stored, so they need no `Vary`. */
export async function pageReply(request: Request, json: string): Promise<Reply> {
  if (json.length < COMPRESS_FROM || !acceptsGzip(request)) return jsonReply({ status: 200, body: json });
  const body = await promisify(gzip)(json, { level: constants.Z_BEST_SPEED });
  return { status: 200, body, headers: { ...JSON_HEADERS, 'Content-Encoding': 'gzip' } };
}

/** `no-transform` and `X-Accel-Buffering` keep compression middleware and nginx from holding events back. */
export const feedReply = (body: ReadableStream<Uint8Array>): Reply => ({
  status: 200,
  body,
  headers: {
    'Content-Type': 'text/event-stream',
    'Cache-Control': 'no-store, no-transform',
    'X-Accel-Buffering': 'no',
  },
});

/** Whatever a user uploaded, no browser shows or runs it as a page or script of this origin. */
export const fileReply = (body: ReadableStream<Uint8Array>, size: number): Reply => ({
  status: 200,
  body,
  headers: {
    'Content-Type': 'application/octet-stream',
    'Content-Length': `${size}`,
    'Content-Disposition': 'attachment',
    'X-Content-Type-Options': 'nosniff',
    'Cache-Control': 'no-store, no-transform',
  },
});
