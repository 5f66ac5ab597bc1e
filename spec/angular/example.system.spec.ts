import { once } from 'node:events';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { request, type Server } from 'node:http';
import { basename, join } from 'node:path';
import express from 'express';
import type { Page } from 'puppeteer-core';
import { install, pack, root, run, SLOW, useFolders } from '../package/support.js';
import { useBrowser } from '../support/browser.js';
import { clientOf } from '../support/protocol-suite.js';
import { startServerProcess, type ServerProcess } from '../support/server-process.js';
import { until } from '../support/until.js';

jest.setTimeout(SLOW);

const newFolder = useFolders();
const app = newFolder('app');
const ng = (...args: string[]) => run(app, join(app, 'node_modules/.bin/ng'), args);

beforeAll(async () => {
  const filter = (path: string) => !['node_modules', 'dist', '.angular'].includes(basename(path));
  cpSync(join(root, 'examples/angular'), app, { recursive: true, filter });
  cpSync(join(__dirname, 'probe.ts'), join(app, 'src/probe.ts'));
  const manifest = JSON.parse(readFileSync(join(app, 'package.json'), 'utf8'));
  manifest.dependencies.synclane = `file:${await pack(newFolder('source'))}`;
  writeFileSync(join(app, 'package.json'), JSON.stringify(manifest));
  await install(app);
});

it("passes the example's own spec", async () => {
  expect(await ng('test', '--watch=false')).toMatch(/Tests +\d+ passed/);
});

describe.each([
  ['zoneless and prerendered', 'prerendered'],
  ['with zone.js', 'zone'],
])('the Angular example, %s', (_, configuration) => {
  const browser = useBrowser('chromium');
  const files = join(app, configuration, 'browser');
  let backend: ServerProcess;
  let site: Server;
  let page: Page;
  let polls: number;
  let logged: string[];

  const api = () => clientOf(fetch, backend.url);
  const shows = (selector: string, expected: string[]) =>
    until(async () => {
      expect(await page.$$eval(selector, (all) => all.map((it) => it.textContent!.trim()))).toEqual(expected);
    }, 40_000);
  const afterPolls = (count: number, from = polls) =>
    until(() => expect(polls).toBeGreaterThanOrEqual(from + count), 40_000);

  async function add(title: string) {
    await page.type('[aria-label="New to-do"]', title);
    await page.keyboard.press('Enter');
  }

  beforeAll(() =>
    ng('build', '-c', configuration, '--browser', 'src/probe.ts', '--output-path', configuration),
  );

  // A new port is a new origin, so each test starts with empty databases.
  beforeEach(async () => {
    backend = await startServerProcess({ args: ['--base-path', '/api'] });
    [polls, logged] = [0, []];
    site = express()
      .use(express.static(files))
      .use((asked, reply) => {
        const forwarded = request(new URL(asked.url, backend.url), {
          method: asked.method,
          headers: asked.headers,
        });
        forwarded.on('response', (answer) => {
          if (asked.method === 'GET' && answer.statusCode === 200) polls++;
          answer.pipe(reply.writeHead(answer.statusCode!, answer.headers));
        });
        asked.pipe(forwarded.on('error', () => reply.destroy()));
      })
      .listen(0, '127.0.0.1');
    await once(site, 'listening');
    page = await browser.newPage();
    // Angular's ErrorHandler writes to the console.
    page.on('console', (message) => /^ERROR|NG0/.test(message.text()) && logged.push(message.text()));
    await page.goto(`http://127.0.0.1:${(site.address() as any).port}/`);
    await page.waitForFunction('globalThis.probe');
  });

  afterEach(async () => {
    site.close().closeAllConnections();
    await backend.close();
    expect(logged).toEqual([]);
  });

  it('pushes edits, and shows remote changes through the async pipe and a signal', async () => {
    await add('<b>Mine</b>');
    await until(async () => expect(await api().pull('todos')).toMatchObject([{ title: '<b>Mine</b>' }]));
    await api().post('/todos', { id: 'theirs', title: 'Theirs', done: false, createdAt: 0 });
    await shows('label', ['Theirs', '<b>Mine</b>']);
    await shows('footer', ['2 left, 0 to push']);
    await page.click('li input');
    await until(async () => expect((await api().get('/todos/theirs')).body.done).toBe(true));
    await api().delete('/todos/theirs');
    await shows('label', ['<b>Mine</b>']);
    // Only zone.js has a zone to be in.
    expect(await page.evaluate('[...new Set(probe.inZone)]')).toEqual([configuration === 'zone']);
  });

  it('becomes stable while it polls, and while it retries a write', async () => {
    async function becomesStable() {
      await page.evaluate(
        'probe.stable = false; void probe.app.whenStable().then(() => (probe.stable = true))',
      );
      await page.waitForFunction('probe.stable && !probe.zone.hasPendingMacrotasks');
    }
    await afterPolls(2);
    await becomesStable();
    await backend.kill();
    await add('Offline');
    await shows('[role=status]', ['Offline. Your changes are safe on this device.']);
    await shows('footer', ['1 left, 1 to push']);
    await becomesStable();
  });

  it('stops polling and frees the database when it is destroyed', async () => {
    await afterPolls(2);
    await page.evaluate('probe.app.destroy()');
    expect(await page.evaluate('probe.completed')).toBe(true);
    const deletion = `new Promise((resolve) => {
      const request = indexedDB.deleteDatabase('angular-todos');
      request.onsuccess = () => resolve('deleted');
    })`;
    expect(await page.evaluate(deletion)).toBe('deleted');
    await page.waitForNetworkIdle({ idleTime: 2500 });
  });

  if (configuration === 'prerendered') {
    it('is rendered on a server as an empty list', () => {
      const html = readFileSync(join(files, 'index.html'), 'utf8');
      expect(html).toMatch('ng-server-context="ssg"');
      expect(html).toMatch('0 left, 0 to push');
    });
  }
});
