import { type Context, Hono } from 'hono';
import { answerOf, Refusal } from '../../protocol/refusal.js';
import { VIEW_HEADER } from '../../protocol/wire.js';
import { type Caller, callerOf, viewDigestOf } from '../access/caller.js';
import { shuttingDown } from '../in-flight.js';
import { answerError } from '../log.js';
import type { SyncServerOptions } from '../options.js';
import { getAttachment, putAttachment } from './attachment-routes.js';
import type { Platform } from './body.js';
import type { Route, RouteParts } from './call.js';
import { getDocument, getPage, writeBatch, writeDocument } from './document-routes.js';
import { createOriginGuard, type HeaderFields } from './origins.js';
import { feedReply, jsonReply, type Reply } from './replies.js';

export type Handler = (request: Request, platform: Platform) => Promise<Response>;

interface Env {
  Bindings: { platform: Platform; url: URL; path: string; startedAt: number };
  Variables: { caller: Caller };
}

const onlyAllowed =
  (methods: string): Route =>
  async () =>
    jsonReply(answerOf(new Refusal(405, 'method_not_allowed', `This URL takes ${methods}.`)), {
      Allow: methods,
    });

const openFeed =
  ({ authenticate }: SyncServerOptions): Route =>
  async (parts, call) => {
    const { request, platform, caller, params } = call;
    // Hono answers HEAD by dropping the body of a GET, which would leave the feed open.
    if (request.method === 'HEAD') return onlyAllowed('GET')(parts, call);
    const reauthenticate = (): Promise<Caller> => callerOf(request, authenticate);
    const { signal } = request;
    return feedReply(
      await parts.connections.open({ caller, params, signal, reauthenticate, hangUp: platform.hangUp }),
    );
  };

export function createHandler(options: SyncServerOptions, parts: RouteParts): Handler {
  const { storage, closing, log } = parts;
  const origins = createOriginGuard(options);
  const basePath = new URL(`http://host/${options.basePath ?? ''}`).pathname
    .replace(/\/+/g, '/')
    .replace(/\/$/, '');

  function respond(c: Context<Env>, { status, body, headers, code }: Reply): Response {
    const message = `${c.req.method} ${c.env.url.pathname} ${status}`;
    const duration = performance.now() - c.env.startedAt;
    const caller = c.get('caller') as Caller | undefined;
    log({ level: 'debug', event: 'request', message, scope: caller?.scope, duration, code });
    const all: HeaderFields = { 'Cache-Control': 'no-store', ...origins.headersFor(c.req.raw), ...headers };
    if (caller) all[VIEW_HEADER] = viewDigestOf(caller);
    return new Response(body, { status, headers: all });
  }

  const to = (route: Route) => async (c: Context<Env>) => {
    const { platform, path, url } = c.env;
    const call = { request: c.req.raw, platform, caller: c.get('caller'), path, params: url.searchParams };
    return respond(c, await route(parts, call));
  };

  // Routes match the path as it was sent. Hono would decode it, and then pass over a key with a line break.
  const app = new Hono<Env>({ getPath: (_request, given) => given!.env!.path });

  // Anyone can ask, so the checks that overlap share one write.
  let healthCheck: Promise<void> | undefined;
  app.get('/_health', async (c) => {
    if (closing.aborted) throw shuttingDown();
    await (healthCheck ??= storage.checkWritable().finally(() => (healthCheck = undefined)));
    return respond(c, jsonReply({ status: 200, body: '{"status":"ok"}' }));
  });

  app.use(async (c, next) => {
    origins.check(c.req.raw, c.env.url);
    if (c.req.method === 'OPTIONS') return respond(c, { status: 204, body: null });
    if (closing.aborted) throw shuttingDown();
    c.set('caller', await callerOf(c.req.raw, options.authenticate));
    return next();
  });

  app.all('/_health', to(onlyAllowed('GET')));
  app.get('/_live', to(openFeed(options))).all(to(onlyAllowed('GET')));
  app.post('/_batch', to(writeBatch)).all(to(onlyAllowed('POST')));
  app
    .get('/_attachments/*', to(getAttachment))
    .put(to(putAttachment))
    .all(to(onlyAllowed('GET, PUT')));
  app
    .get('/:store', to(getPage))
    .post(to(writeDocument('add')))
    .all(to(onlyAllowed('GET, POST')));
  app
    .get('/:store/*', to(getDocument))
    .post(to(writeDocument('add')))
    .put(to(writeDocument('put')))
    .delete(to(writeDocument('delete')))
    .all(to(onlyAllowed('GET, POST, PUT, DELETE')));

  app.notFound((c) => {
    const message = `No route matches. Documents are at ${basePath}/<store>/<key>.`;
    return respond(c, jsonReply(answerOf(new Refusal(404, 'no_route', message))));
  });
  app.onError((error, c) => respond(c, jsonReply(answerError(error, log))));

  return async (request, platform) => {
    const url = new URL(request.url);
    const path = url.pathname.startsWith(`${basePath}/`) ? url.pathname.slice(basePath.length) : '/';
    return app.fetch(request, { platform, url, path, startedAt: performance.now() });
  };
}
