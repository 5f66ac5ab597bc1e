import { isIP } from 'node:net';
import { quote, Refusal } from '../../protocol/refusal.js';
import { VIEW_HEADER } from '../../protocol/wire.js';
import type { CorsOptions, SyncServerOptions } from '../options.js';

export type HeaderFields = Record<string, string>;

/** Keeps other sites' pages out. */
export interface OriginGuard {
  /** The CORS headers of any reply to this request. */
  headersFor(request: Request): HeaderFields;
  /** Throws unless the request's host and origin are allowed. */
  check(request: Request, url: URL): void;
}

function toOrigin(text: string): string {
  if (text === '*') return text;
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url?.host || url.host.includes('*') || url.pathname.length > 1 || url.search || url.hash) {
    throw new TypeError(
      `${quote(text)} is no origin. One looks like "https://app.example.com", without wildcards.`,
    );
  }
  // Not url.origin, which is "null" for the schemes of app shells such as capacitor://localhost.
  return `${url.protocol}//${url.host}`;
}

function resolveOrigins({ origins, credentials }: CorsOptions): Set<string> {
  if (!Array.isArray(origins)) throw new TypeError('cors.origins must be a list of origins.');
  if (credentials && origins.includes('*')) {
    throw new TypeError(
      'The origin "*" with credentials would let any site act as your users. List the origins.',
    );
  }
  return new Set(origins.map(toOrigin));
}

function toHostName(text: string): string {
  if (!URL.canParse(`http://${text}`) || /[/*]/.test(text)) {
    throw new TypeError(
      `${quote(text)} is no host name. One looks like "sync.example.com", without wildcards.`,
    );
  }
  return new URL(`http://${text}`).hostname;
}

/** A page that points its own name at this machine (DNS rebinding) cannot send one of these as the host. */
const isDirect = (hostname: string): boolean =>
  /(^|\.)localhost$/.test(hostname) || isIP(hostname.replace(/^\[|\]$/g, '')) > 0;

/** The browser's own word comes first, as it holds behind a proxy that changes the host. */
function isSameOrigin(request: Request, origin: string, url: URL): boolean {
  const site = request.headers.get('sec-fetch-site');
  return site ? site === 'same-origin' : URL.canParse(origin) && new URL(origin).host === url.host;
}

export function createOriginGuard(options: SyncServerOptions): OriginGuard {
  const { cors = { origins: [] }, allowedHosts, authenticate } = options;
  const origins = resolveOrigins(cors);
  const hosts = allowedHosts || !authenticate ? new Set(allowedHosts?.map(toHostName)) : undefined;
  const allowedHeaders = cors.headers && ['Content-Type', 'Idempotency-Key', ...cors.headers].join(', ');
  const isListed = (origin: string): boolean => origins.has(origin) || origins.has('*');

  return {
    headersFor(request) {
      const origin = request.headers.get('origin');
      if (!origin || !isListed(origin)) return {};
      return {
        'Access-Control-Allow-Origin': origin,
        'Access-Control-Expose-Headers': `Retry-After, ${VIEW_HEADER}`,
        Vary: 'Origin',
        ...(cors.credentials && { 'Access-Control-Allow-Credentials': 'true' }),
        ...(request.method === 'OPTIONS' && {
          'Access-Control-Allow-Methods': 'GET, POST, PUT, DELETE',
          'Access-Control-Allow-Headers':
            allowedHeaders ?? request.headers.get('access-control-request-headers') ?? 'Content-Type',
          'Access-Control-Max-Age': '7200',
        }),
      };
    },
    check(request, url) {
      if (hosts && !hosts.has(url.hostname) && !isDirect(url.hostname)) {
        const message = `The host ${quote(url.hostname)} is not in the server's option allowedHosts (--allow-host).`;
        throw new Refusal(403, 'host_not_allowed', message);
      }
      // Leaving out the CORS headers only hides the reply. A form's POST would still be carried out.
      const origin = request.headers.get('origin');
      if (origin !== null && !isListed(origin) && !isSameOrigin(request, origin, url)) {
        const message = `The origin ${quote(origin)} is not in the server's option cors.origins (--cors).`;
        throw new Refusal(403, 'origin_not_allowed', message);
      }
    },
  };
}
