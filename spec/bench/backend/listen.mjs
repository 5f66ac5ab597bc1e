import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';

const PAGE = '<!doctype html><link rel="icon" href="data:,"><script type="module" src="/work.mjs"></script>';

/** Isolation gives `performance.now()` steps of 5 µs instead of 100. */
const ISOLATED = {
  'Cross-Origin-Opener-Policy': 'same-origin',
  'Cross-Origin-Embedder-Policy': 'require-corp',
};

/**
 * Serves the page, and hands all else to `api` after `latency` ms. They share an origin, so there are no preflight
 * requests. Resolves to that origin.
 */
export async function listen({ script, latency = 0 }, api) {
  const files = new Map([
    ['/', ['text/html', PAGE]],
    ['/work.mjs', ['text/javascript', readFileSync(script)]],
  ]);
  const server = createServer({ keepAliveTimeout: 600_000 }, (request, response) => {
    const [type, body] = files.get(request.url) ?? [];
    if (type) response.writeHead(200, { 'Content-Type': `${type}; charset=utf-8`, ...ISOLATED }).end(body);
    else if (latency) setTimeout(api, latency, request, response);
    else api(request, response);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return `http://127.0.0.1:${server.address().port}`;
}
