// Serves the to-do page, and its API under /api. PORT and DB (a SQLite file) come from the environment.
// It runs as dist/server.js, which serve.mjs bundles.
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { fileURLToPath } from 'node:url';
import { createSyncServer, Refusal, sqliteStorage, type SyncServer } from 'synclane/server';

const inDemo = (name: string): string => fileURLToPath(new URL(`../${name}`, import.meta.url));

function fail(message: string): never {
  console.error(message);
  process.exit(1);
}

const port = process.env.PORT || '3000';
const file = process.env.DB || inDemo('todo.sqlite');
if (!/^\d+$/.test(port) || +port > 65535) fail(`PORT must be a number from 0 to 65535, not "${port}".`);

const files = new Map([
  ['/', { type: 'text/html', body: readFileSync(inDemo('public/index.html')) }],
  ['/style.css', { type: 'text/css', body: readFileSync(inDemo('public/style.css')) }],
  ['/icon.svg', { type: 'image/svg+xml', body: readFileSync(inDemo('public/icon.svg')) }],
  ['/service-worker.js', { type: 'text/javascript', body: readFileSync(inDemo('public/service-worker.js')) }],
  ['/main.js', { type: 'text/javascript', body: readFileSync(inDemo('dist/main.js')) }],
]);

const api: SyncServer = createSyncServer({
  storage: sqliteStorage(file),
  basePath: '/api',
  // A rule to try rejections with. Its cause can be removed, so a retry can succeed.
  async authorize(_scope, { operation, store, key }) {
    if (store !== 'todos') return false;
    if (operation !== 'delete') return true;
    // A call of the handler, not a request over the network.
    const stored = await api.fetch(new Request(`http://localhost/api/todos/${encodeURIComponent(`${key}`)}`));
    if (stored.status === 404) return true;
    if (!stored.ok) throw new Refusal(503, 'unavailable', 'The to-do could not be read.');
    if ((await stored.json()).done) return true;
    throw new Refusal(403, 'not_done', 'It is not done yet. Tick it, then retry.');
  },
});

const health = await api.fetch(new Request('http://localhost/api/_health'));
if (!health.ok) fail(`Cannot use the SQLite file ${file}. Choose another with DB=…`);

const server = createServer((request, response) => {
  const [path] = `${request.url}`.split('?');
  if (path.startsWith('/api/')) return api.listener(request, response);
  const found = files.get(path);
  response.writeHead(found ? 200 : 404, {
    'Content-Type': `${found?.type ?? 'text/plain'}; charset=utf-8`,
    'Content-Security-Policy': "default-src 'self'",
    'Cache-Control': 'no-cache',
  });
  response.end(found?.body ?? 'Not found');
});

server.on('error', (error: NodeJS.ErrnoException) =>
  fail(
    error.code === 'EADDRINUSE'
      ? `Port ${port} is taken. Choose another: PORT=${+port + 1} npm start`
      : `Cannot listen on port ${port}: ${error.message}`,
  ),
);

server.listen(+port, '127.0.0.1', () => {
  const address = server.address() as AddressInfo;
  console.log(`The to-do demo is at http://127.0.0.1:${address.port}`);
  console.log(`Open it in two browsers, or in a normal and a private window. Its data is in ${file}`);
});

for (const signal of ['SIGINT', 'SIGTERM'])
  process.once(signal, () => api.close().then(() => process.exit()));
