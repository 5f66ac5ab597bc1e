import { accessSync, constants, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import puppeteer, { type Browser, type LaunchOptions, type Page } from 'puppeteer-core';
import { launchWebKit } from './browser-webkit.js';

export const BROWSERS = ['chromium', 'firefox', 'webkit'] as const;
export type BrowserName = (typeof BROWSERS)[number];

const COMMANDS = {
  chromium: ['chromium', 'chromium-browser', 'google-chrome'],
  firefox: ['firefox-esr', 'firefox'],
  webkit: ['WebKitWebDriver'],
};
const PACKAGES = { chromium: 'chromium', firefox: 'firefox-esr', webkit: 'webkit2gtk-driver xvfb xauth' };

// Neither browser can resolve a name, so nothing leaves the loopback interface.
const OPTIONS: Record<'chromium' | 'firefox', LaunchOptions> = {
  chromium: {
    browser: 'chrome',
    pipe: true,
    args: [
      '--disable-quic',
      '--disable-background-networking',
      '--disable-component-update',
      '--disable-sync',
      '--disable-gpu',
      '--no-proxy-server',
      '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
      ...(process.getuid?.() === 0 ? ['--no-sandbox'] : []),
    ],
  },
  firefox: {
    browser: 'firefox',
    extraPrefsFirefox: { 'network.dns.disabled': true, 'network.proxy.type': 0, 'network.trr.mode': 5 },
  },
};

function isExecutable(file: string) {
  try {
    accessSync(file, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

export function findBrowser(name: BrowserName, path = process.env.PATH ?? ''): string {
  const commands = COMMANDS[name];
  const found = commands
    .flatMap((command) => path.split(delimiter).map((folder) => join(folder, command)))
    .find(isExecutable);
  if (found) return found;
  throw new Error(
    `These tests need ${commands.join(' or ')} on PATH. On Debian: apt-get install ${PACKAGES[name]}`,
  );
}

export interface Profile {
  newPage(): Promise<Page>;
  /** Closes a page, after hearing of the errors that it has yet to report. */
  closePage(page: Page): Promise<void>;
  /** Quits the browser, and starts it again on the same profile. */
  restart(): Promise<void>;
  /** The uncaught errors and unhandled rejections of the test's pages. Any that are left in it fail the test. */
  errors: string[];
}

/** A real browser on a new profile on disk, for the enclosing `describe`. A test's pages close when it ends. */
export function useBrowser(name: BrowserName): Profile {
  const pages = new Set<Page>();
  const errors: string[] = [];
  let folder: string;
  let browser: Pick<Browser, 'newPage' | 'close'> | undefined;

  async function launch() {
    const executablePath = findBrowser(name);
    if (name === 'webkit') {
      browser = (await launchWebKit(executablePath, folder)) as any;
      return;
    }
    browser = await puppeteer.launch({
      ...OPTIONS[name],
      executablePath,
      userDataDir: folder,
      timeout: 90_000,
    });
  }

  async function closePage(page: Page) {
    pages.delete(page);
    // A test that failed may have left the page frozen, or between two documents.
    const flushed = page.evaluate('new Promise((resolve) => setTimeout(resolve))').catch(() => {});
    await Promise.race([flushed, new Promise((resolve) => setTimeout(resolve, 3000).unref())]);
    await page.close();
  }
  const closePages = () => Promise.all([...pages].map(closePage));

  beforeAll(() => {
    folder = mkdtempSync(join(tmpdir(), `synclane-${name}-`));
    return launch();
  }, 100_000);

  afterEach(async () => {
    await closePages();
    expect(errors.splice(0)).toEqual([]);
  });

  afterAll(async () => {
    await browser?.close();
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  });

  return {
    errors,
    closePage,
    async newPage() {
      const page = await browser!.newPage();
      page.on('pageerror', (error: any) => errors.push(error?.stack ?? String(error)));
      pages.add(page);
      return page;
    },
    async restart() {
      await closePages();
      await browser!.close();
      await launch();
    },
  };
}
