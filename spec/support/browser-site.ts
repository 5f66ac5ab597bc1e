import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { getRequestListener } from '@hono/node-server';
import { buildSync } from 'esbuild';
import { createSyncServer, sqliteStorage } from '../../lib/server/index.js';

export type Site = Awaited<ReturnType<typeof startSite>>;
type Intercept = (request: Request, forward: () => Promise<Response>) => Response | Promise<Response>;

const usedPorts = new Set<number>();
let script: string | undefined;

const bundle = () =>
  (script ??= buildSync({
    entryPoints: [join(__dirname, 'browser-app.ts')],
    bundle: true,
    target: 'es2022',
    write: false,
  }).outputFiles[0].text);

export const html = (body: string) =>
  new Response(`<!doctype html><meta charset="utf-8"><link rel="icon" href="data:,">${body}`, {
    headers: { 'Content-Type': 'text/html' },
  });

/** An origin that no test has used: the test page, and the real sync server under /api. */
export async function startSite() {
  const api = createSyncServer({
    storage: sqliteStorage(':memory:'),
    basePath: '/api',
    keyPaths: { cells: ['row', 'column'] },
    authenticate: (): string | undefined => site.account,
    authorize: (_scope, { key }) => !site.refused.has(`${key}`),
  });

  async function handle(request: Request, drop: () => void) {
    const { pathname } = new URL(request.url);
    if (pathname === '/') return html('<script src="/app.js"></script>');
    if (pathname === '/app.js')
      return new Response(bundle(), { headers: { 'Content-Type': 'text/javascript' } });
    if (pathname.endsWith('.html')) return html('Another page');
    if (!reachable) {
      drop();
      return new Response();
    }
    site.requests.push({ tab: request.headers.get('X-Tab'), line: `${request.method} ${pathname}` });
    return site.intercept(request, () => api.fetch(request));
  }

  const server = createServer(
    getRequestListener((request, { outgoing }) => handle(request, () => outgoing.destroy()), {
      overrideGlobalObjects: false,
    }),
  );
  let reachable = true;
  let port: number;
  for (;;) {
    await once(server.listen(0, '127.0.0.1'), 'listening');
    port = (server.address() as AddressInfo).port;
    // A port that came round again would bring an earlier test's IndexedDB with it.
    if (!usedPorts.has(port)) break;
    await once(server.close(), 'close');
  }
  usedPorts.add(port);
  const url = `http://127.0.0.1:${port}`;

  const site = {
    url,
    /** What reached the API, and from which tab. */
    requests: [] as { tab: string | null; line: string }[],
    /** Who is signed in. Without anyone, the API answers 401. */
    account: 'user' as string | undefined,
    /** Keys whose writes get a 403. */
    refused: new Set<string>(),
    /** Assign it to stand between the browser and the API. */
    intercept: ((_request, forward) => forward()) as Intercept,

    senders: () => [...new Set(site.requests.map(({ tab }) => tab))],
    writes: () =>
      site.requests.filter(({ line }) => !line.startsWith('GET')).map(({ tab, line }) => `${tab} ${line}`),
    liveConnections: () => api.getStats().live.connections,

    /** While it is not, the API drops every connection. */
    setReachable(value: boolean) {
      reachable = value;
      if (!value) server.closeAllConnections();
    },

    /** Holds back the reply to the next request with this method and path. By default the server has handled it. */
    hold(line: string, answer: Intercept = (_request, forward) => forward()) {
      const others = site.intercept;
      let taken = false;
      let release!: () => void;
      const released = new Promise<void>((resolve) => (release = resolve));
      const reached = new Promise<void>((resolve) => {
        site.intercept = async (request, forward) => {
          if (taken || `${request.method} ${new URL(request.url).pathname}` !== line)
            return others(request, forward);
          taken = true;
          const response = await answer(request, forward);
          resolve();
          await released;
          return response;
        };
      });
      return { reached, release };
    },

    /** A write by another device. */
    async write(method: string, path: string, value?: object) {
      const headers = { 'Content-Type': 'application/json' };
      const response = await api.fetch(
        new Request(`${url}/api${path}`, { method, headers, body: JSON.stringify(value) }),
      );
      if (!response.ok) throw new Error(`${method} ${path}: ${await response.text()}`);
    },

    /** The documents that the server holds, by `id`. */
    async stored(store = 'items'): Promise<any[]> {
      const { data } = await (await api.fetch(new Request(`${url}/api/${store}?size=1000`))).json();
      return data.filter((row: any) => row.version > 0).sort((a: any, b: any) => (a.id < b.id ? -1 : 1));
    },

    async close() {
      server.close().closeAllConnections();
      await api.close();
    },
  };
  return site;
}
