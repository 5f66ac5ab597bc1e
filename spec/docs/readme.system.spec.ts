import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buildSync } from 'esbuild';
import { useBrowser } from '../support/browser.js';
import { eventually } from '../support/browser-tabs.js';
import { startServerProcess } from '../support/server-process.js';
import { read, root, samplesOf } from './pages.js';

const browser = useBrowser('chromium');

test("the README's example syncs with `synclane serve` on another origin", async () => {
  let script = '';
  const site = createServer((request, response) => {
    const isScript = request.url === '/app.js';
    response.setHeader('Content-Type', isScript ? 'text/javascript' : 'text/html');
    response.end(isScript ? script : '<script type="module" src="/app.js"></script>');
  });
  await once(site.listen(0, '127.0.0.1'), 'listening');
  const origin = `http://127.0.0.1:${(site.address() as AddressInfo).port}`;
  const server = await startServerProcess({ args: ['--cors', origin] });
  try {
    const [before, after] = samplesOf(read('README.md'))[0].code.split('http://127.0.0.1:4000');
    expect(after).toBeDefined();
    script = buildSync({
      stdin: { contents: before + server.url + after, loader: 'ts', resolveDir: root },
      bundle: true,
      format: 'esm',
      write: false,
    }).outputFiles[0].text;

    const page = await browser.newPage();
    await page.evaluateOnNewDocument('logged = []; console.log = (...args) => logged.push(args)');
    await page.goto(origin);
    const stored = async () => (await (await fetch(`${server.url}/todos`)).json()).data;
    await eventually(stored, [{ title: 'Buy milk', version: 1 }]);
    await eventually(() => page.evaluate('logged.findLast((args) => args.length === 2)'), ['idle', 0]);
    expect(await page.evaluate('logged.findLast((args) => args.length === 1)')).toEqual([await stored()]);
  } finally {
    site.close().closeAllConnections();
    await server.close();
  }
});
