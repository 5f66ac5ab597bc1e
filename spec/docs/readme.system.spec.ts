import { once } from 'node:events';
import type { Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buildSync } from 'esbuild';
import jsonServer from 'json-server';
import { useBrowser } from '../support/browser.js';
import { eventually } from '../support/browser-tabs.js';
import { startServerProcess } from '../support/server-process.js';
import { read, root, samplesOf } from './pages.js';

const browser = useBrowser('chromium');
const readme = read('README.md');
const [{ code: sample }] = samplesOf(readme);
let site: Server;
let origin: string;
let script: string;

// The app's own site: its page, and an ordinary API under /api.
beforeEach(async () => {
  site = jsonServer
    .create()
    .use('/api', jsonServer.router({ todos: [] }))
    .get('/app.js', (_request, response) => response.type('js').send(script))
    .get('/', (_request, response) => response.send('<script type="module" src="/app.js"></script>'))
    .listen(0, '127.0.0.1');
  await once(site, 'listening');
  origin = `http://127.0.0.1:${(site.address() as AddressInfo).port}`;
});
afterEach(() => site.close().closeAllConnections());

/** Runs code in a page, and gives a function that reads what it logged last. */
async function open(code: string) {
  script = buildSync({
    stdin: { contents: code, loader: 'ts', resolveDir: root },
    bundle: true,
    format: 'esm',
    write: false,
  }).outputFiles[0].text;
  const page = await browser.newPage();
  await page.evaluateOnNewDocument('logged = []; console.log = (value) => logged.push(value)');
  await page.goto(origin);
  return () => page.evaluate('logged.at(-1)');
}

const get = async (url: string) => (await fetch(url)).json();

test("the README's sample syncs with an ordinary API", async () => {
  const shown = await open(sample);
  await eventually(() => get(`${origin}/api/todos`), [{ id: 1, title: 'Buy milk', done: false }]);
  await eventually(shown, [{ remoteId: 1, title: 'Buy milk' }]);
});

test('with the line that the README gives, it syncs with `synclane serve` on another origin', async () => {
  const server = await startServerProcess({ args: ['--cors', origin] });
  try {
    const line = /`(sync: .*?)`/.exec(readme)![1].replace('http://127.0.0.1:4000', server.url);
    const shown = await open(sample.replace(/sync: .*/, line));
    const stored = async () => (await get(`${server.url}/todos`)).data;
    await eventually(stored, [{ title: 'Buy milk', version: 1 }]);
    await eventually(shown, await stored());
  } finally {
    await server.close();
  }
});
