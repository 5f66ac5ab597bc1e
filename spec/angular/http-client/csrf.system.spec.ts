import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { useBrowser } from '../../support/browser.js';
import { startDjango, type RunningServer } from '../../support/rest/servers.js';

const browser = useBrowser('chromium');
let django: RunningServer;

beforeAll(async () => void (django = await startDjango()));
afterAll(() => django?.stop());

it("passes Django's CSRF check with the cookie that HttpClient reads, and not without", async () => {
  const [script] = buildSync({
    entryPoints: [join(__dirname, 'csrf-app.ts')],
    bundle: true,
    write: false,
  }).outputFiles;
  const page = await browser.newPage();
  await page.goto(`${django.url}/sign-in/`);
  await page.addScriptTag({ content: script.text });

  expect(await page.evaluate('writeTask("without", false)')).toEqual({ state: 'unauthorized', pending: 2 });
  expect(await page.evaluate('writeTask("with", true)')).toEqual({ state: 'idle', pending: 0 });
  expect((await (await fetch(`${django.url}/tasks/`)).json()).results).toMatchObject([
    { title: 'with', done: true },
  ]);
});
