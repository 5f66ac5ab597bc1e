import { execFileSync } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import puppeteer from 'puppeteer-core';
import { STEP_TIMEOUT } from './child.mjs';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome'];
let launched;

const findChromium = () =>
  NAMES.flatMap((name) => process.env.PATH.split(delimiter).map((folder) => join(folder, name))).find(
    (file) => existsSync(file),
  );

/** `undefined` if no row used the browser. */
export const browserVersion = () =>
  launched &&
  findChromium() &&
  execFileSync(findChromium(), ['--version'], { stdio: 'pipe' }).toString().trim();

async function launch() {
  const executablePath = findChromium();
  if (!executablePath) throw new Error(`Install Chromium: none of ${NAMES.join(', ')} is on PATH.`);
  // Only a persistent profile puts IndexedDB on disk.
  const userDataDir = mkdtempSync(join(tmpdir(), 'synclane-bench-'));
  const browser = await puppeteer.launch({
    executablePath,
    userDataDir,
    pipe: true,
    protocolTimeout: STEP_TIMEOUT,
    // Otherwise Chromium reports every request to this process, which takes time from the subject.
    networkEnabled: false,
    args: [
      ...['quic', 'background-networking', 'component-update', 'sync'].map((name) => `--disable-${name}`),
      ...(process.getuid?.() === 0 ? ['--no-sandbox'] : []),
    ],
  });
  process.on('exit', () => rmSync(userDataDir, { recursive: true, force: true, maxRetries: 5 }));
  // Chromium stays busy for a while after its start, which the first subject would pay for.
  await new Promise((resolve) => setTimeout(resolve, 2000));
  return browser;
}

/** Opens a tab on `origin`. `call(name, ...args)` calls a function of the page's global `work`. */
export async function openPage(origin) {
  const page = await (await (launched ??= launch())).newPage();
  const session = await page.createCDPSession();
  const crashed = new Promise((_, reject) => page.on('pageerror', reject).on('error', reject));
  crashed.catch(() => {});
  return {
    load: () => page.goto(origin),
    call: (...call) =>
      Promise.race([crashed, page.evaluate((name, ...args) => window.work[name](...args), ...call)]),
    inspect: (method, params) => session.send(method, params),
    async close() {
      try {
        await page.goto('about:blank');
        await session.send('Storage.clearDataForOrigin', { origin, storageTypes: 'all' });
      } finally {
        await page.close();
      }
    },
  };
}

export async function closeBrowser() {
  // A failed launch was reported by the runs that needed it.
  await (await launched?.catch(() => {}))?.close();
}
