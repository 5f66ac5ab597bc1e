// WebKitGTK through plain WebDriver, as far as the tests need it. Such a session is like private mode: it keeps
// nothing on disk, and IndexedDB refuses Blobs.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';
import { until } from './until.js';

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

const HEAR_ERRORS = `
  const driver = (globalThis.driver = { errors: [], calls: new Map() });
  addEventListener('error', (event) => driver.errors.push(event.message));
  addEventListener('unhandledrejection', (event) => driver.errors.push(String(event.reason)));`;

// The driver runs one command at a time, so a call that takes long is asked for again, and other tabs get their turn.
const CALL = `
  const [id, code, answer] = arguments;
  if (!driver.calls.has(id)) {
    const call = (async () => (0, eval)(code))();
    driver.calls.set(id, call.then((value) => ({ value }), (error) => ({ failure: String(error) })));
  }
  const pause = new Promise((resolve) => setTimeout(resolve, 30, { isRunning: true }));
  Promise.race([driver.calls.get(id), pause]).then((result) => answer({ ...result, errors: driver.errors.splice(0) }));`;

/** Starts the browser. It and its pages have those of Puppeteer's methods that the tests of every browser use. */
export async function launchWebKit(executable: string, home: string) {
  const port = await freePort();
  const child = spawn('xvfb-run', ['-a', executable, '--host=127.0.0.1', `--port=${port}`], {
    env: { ...process.env, HOME: home, TMPDIR: home, WEBKIT_DISABLE_COMPOSITING_MODE: '1' },
    stdio: 'ignore',
    detached: true,
  });
  await once(child, 'spawn');
  // The whole group: the display, the driver and the browser.
  const end = () => void process.kill(-child.pid!);

  async function ask(method: string, path: string, body?: object) {
    const response = await fetch(`http://127.0.0.1:${port}${path}`, { method, body: JSON.stringify(body) });
    const { value } = await response.json();
    if (!response.ok) throw new Error(`${method} ${path}: ${value.error} ${value.message}`);
    return value;
  }

  let session: string;
  let firstWindow: string;
  try {
    await until(() => ask('GET', '/status'), 60_000);
    session = `/session/${(await ask('POST', '/session', { capabilities: {} })).sessionId}`;
    firstWindow = await ask('GET', `${session}/window`);
  } catch (error) {
    end();
    throw error;
  }

  let commands: Promise<unknown> = Promise.resolve();
  let currentWindow = firstWindow;
  let calls = 0;

  function inWindow(handle: string, method: string, path: string, body?: object) {
    const result = commands.then(async () => {
      if (currentWindow !== handle) await ask('POST', `${session}/window`, { handle });
      currentWindow = handle;
      return ask(method, session + path, body);
    });
    commands = result.catch(() => {});
    return result;
  }

  async function newPage() {
    const { handle } = await inWindow(firstWindow, 'POST', '/window/new', { type: 'window' });
    let onError = (_error: unknown) => {};

    async function evaluate(work: unknown, ...args: unknown[]) {
      const code = typeof work === 'string' ? work : `(${work})(...${JSON.stringify(args)})`;
      const call = { script: CALL, args: [calls++, code] };
      for (;;) {
        const { isRunning, value, failure, errors } = await inWindow(handle, 'POST', '/execute/async', call);
        errors.forEach(onError);
        if (failure) throw new Error(failure);
        if (!isRunning) return value;
      }
    }
    // Errors come with the answer to a call. It fails while the page is between two documents.
    const listening = setInterval(() => evaluate('0').catch(() => {}), 500).unref();

    return {
      evaluate,
      on: (_event: 'pageerror', listener: typeof onError) => (onError = listener),
      async goto(url: string) {
        await inWindow(handle, 'POST', '/url', { url });
        await inWindow(handle, 'POST', '/execute/sync', { script: HEAR_ERRORS, args: [] });
      },
      close() {
        clearInterval(listening);
        return inWindow(handle, 'DELETE', '/window');
      },
    };
  }

  return { newPage, close: () => ask('DELETE', session).finally(end) };
}
