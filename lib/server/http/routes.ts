import { type Context, Hono } from 'hono';
import { isInSafeRange } from '../../protocol/exact-numbers.js';
import { readKey, versionInQuery } from '../../protocol/read-change.js';
import { type Answer, notFound, quote, Refusal } from '../../protocol/refusal.js';
import { type Operation, TOMBSTONE } from '../../protocol/wire.js';
import type { Connections } from '../feed/connections.js';
import { type InFlight, shuttingDown } from '../in-flight.js';
import { answerError, type Log } from '../log.js';
import { checkKeyLength, checkStore } from '../names.js';
import type { SyncServerOptions } from '../options.js';
import type { SyncStorage } from '../storage/storage.js';
import { documentTooLarge, type Rules } from '../writes/change.js';
import type { Intake } from '../writes/intake.js';
import { batchTooLarge, formatBatch, parseBatch } from './batch.js';
import { type Platform, readJson } from './body.js';
import { createOriginGuard, type HeaderFields } from './origins.js';
import { formatPage, parsePageQuery } from './page.js';
import { scopeOf } from './scope.js';

export interface RouteParts extends Rules {
  storage: SyncStorage;
  intake: Intake;
  connections: Connections;
  inFlight: InFlight;
  closing: AbortSignal;
  log: Log;
}

export type Handler = (request: Request, platform: Platform) => Promise<Response>;

type Env = { Bindings: Platform & { url: URL; path: string }; Variables: { scope: string } };

/** Room in a body for `version`, `updatedAt` and a byte-order mark. */
const BODY_SLACK = 1024;

const JSON_HEADERS = { 'Content-Type': 'application/json', 'X-Content-Type-Options': 'nosniff' };

/** `no-transform` and `X-Accel-Buffering` keep compression middleware and nginx from holding events back. */
const LIVE_HEADERS = {
  'Content-Type': 'text/event-stream',
  'Cache-Control': 'no-store, no-transform',
  'X-Accel-Buffering': 'no',
};

function decode(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    throw new Refusal(400, 'invalid_url', `${quote(segment)} is not percent-encoded UTF-8.`);
  }
}

/** All that follows the store is the key, since synceddb leaves a key's slashes unencoded. */
function targetOf({ env }: Context<Env>): { store: string; key?: string } {
  const [, store, ...key] = env.path.split('/');
  return { store: decode(store), key: key.length ? decode(key.join('/')) : undefined };
}

export function createHandler(options: SyncServerOptions, parts: RouteParts): Handler {
  const { limits, keyPaths, storage, intake, connections, inFlight, closing, log } = parts;
  const origins = createOriginGuard(options);
  const basePath = new URL(`http://host/${options.basePath ?? ''}`).pathname
    .replace(/\/+/g, '/')
    .replace(/\/$/, '');

  function respond(c: Context<Env>, status: number, body: BodyInit | null, headers?: HeaderFields): Response {
    const all = { 'Cache-Control': 'no-store', ...origins.headersFor(c.req.raw), ...headers };
    log({ level: 'debug', event: 'request', message: `${c.req.method} ${c.env.url.pathname} ${status}` });
    return new Response(body, { status, headers: all });
  }

  const reply = (c: Context<Env>, { status, body, retryAfter }: Answer): Response =>
    respond(c, status, body, {
      ...JSON_HEADERS,
      ...(retryAfter !== undefined && { 'Retry-After': `${retryAfter}` }),
    });

  const allow = (methods: string) => (c: Context<Env>) => {
    const response = reply(
      c,
      answerError(new Refusal(405, 'method_not_allowed', `This URL takes ${methods}.`), log),
    );
    response.headers.set('Allow', methods);
    return response;
  };

  const write = (operation: Operation) => async (c: Context<Env>) => {
    const request = c.req.raw;
    const { value, isExact } =
      operation === 'delete'
        ? { value: undefined, isExact: isInSafeRange }
        : await readJson(request, c.env, limits.documentBytes + BODY_SLACK, () => documentTooLarge(limits));
    const change = {
      operation,
      ...targetOf(c),
      value,
      version: versionInQuery(c.env.url.searchParams),
      idempotencyKey: request.headers.get('idempotency-key'),
    };
    return reply(c, (await intake.write(c.get('scope'), request, [change], isExact))[0]);
  };

  // Routes match the path as it was sent. Hono would decode it, and then pass over a key with a line break.
  const app = new Hono<Env>({ getPath: (_request, given) => given!.env!.path });

  app.get('/_health', async (c) => {
    if (closing.aborted) throw shuttingDown();
    await storage.check();
    return reply(c, { status: 200, body: '{"status":"ok"}' });
  });

  app.use(async (c, next) => {
    origins.check(c.req.raw, c.env.url);
    if (c.req.method === 'OPTIONS') return respond(c, 204, null);
    if (closing.aborted) throw shuttingDown();
    c.set('scope', await scopeOf(c.req.raw, options.authenticate));
    return next();
  });

  app.get('/_live', async (c) => {
    // Hono answers HEAD by dropping the body of a GET, which would leave the feed open.
    if (c.req.method === 'HEAD') return allow('GET')(c);
    const body = await connections.open({
      scope: c.get('scope'),
      signal: c.req.raw.signal,
      reauthenticate: () => scopeOf(c.req.raw, options.authenticate),
      hangUp: c.env.hangUp,
    });
    return respond(c, 200, body, LIVE_HEADERS);
  });

  app.post('/_batch', async (c) => {
    const body = await readJson(c.req.raw, c.env, limits.batchBytes, () => batchTooLarge(limits));
    const answers = await intake.write(
      c.get('scope'),
      c.req.raw,
      parseBatch(body.value, limits),
      body.isExact,
    );
    return reply(c, { status: 200, body: formatBatch(answers, limits) });
  });

  app.all('/_health', allow('GET')).all('/_live', allow('GET')).all('/_batch', allow('POST'));

  async function read(c: Context<Env>): Promise<Response> {
    const target = targetOf(c);
    const [scope, store] = [c.get('scope'), checkStore(target.store)];
    if (target.key === undefined) {
      const query = { scope, store, ...parsePageQuery(c.env.url.searchParams, limits) };
      return reply(c, {
        status: 200,
        body: formatPage(await inFlight.track(storage.page(query)), keyPaths(store)),
      });
    }
    checkKeyLength(readKey(target.key), limits);
    const row = await inFlight.track(storage.get(scope, { store, id: target.key }));
    if (!row || row.version === TOMBSTONE) throw notFound(store, target.key);
    return reply(c, { status: 200, body: row.body });
  }

  app.get('/:store', read).post(write('add')).all(allow('GET, POST'));
  app.get('/:store/*', read).post(write('add')).put(write('put')).delete(write('delete'));
  app.all('/:store/*', allow('GET, POST, PUT, DELETE'));

  app.notFound((c) => {
    const message = `No route matches. Documents are at ${basePath}/<store>/<key>.`;
    return reply(c, answerError(new Refusal(404, 'no_route', message), log));
  });
  app.onError((error, c) => reply(c, answerError(error, log)));

  return async (request, platform) => {
    const url = new URL(request.url);
    const path = url.pathname.startsWith(`${basePath}/`) ? url.pathname.slice(basePath.length) : '/';
    return app.fetch(request, { ...platform, url, path });
  };
}
