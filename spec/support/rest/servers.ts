// Real REST servers with `projects` (name) and `tasks` (title, done, and a project's id). Each starts empty.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import type { Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { feathers } from '@feathersjs/feathers';
import { bodyParser, errorHandler, koa, rest } from '@feathersjs/koa';
import { MemoryService } from '@feathersjs/memory';
import jsonServer from 'json-server';

export interface RunningServer {
  url: string;
  stop(): Promise<unknown>;
}

const HOST = '127.0.0.1';

async function running(server: Server): Promise<RunningServer> {
  if (!server.listening) await once(server, 'listening');
  return {
    url: `http://${HOST}:${(server.address() as AddressInfo).port}`,
    stop: () => new Promise((resolve) => server.close(resolve).closeAllConnections()),
  };
}

/** Runs a script of this folder, in a folder of its own. It prints its port, or PHP's web server does so for it. */
async function runScript(
  interpreter: string,
  script: string,
  packages: string,
  flags: string[] = [],
): Promise<RunningServer> {
  const folder = mkdtempSync(join(tmpdir(), 'synclane-api-'));
  const child = spawn(interpreter, [...flags, join(__dirname, script), folder], { cwd: folder });
  let errors = '';
  child.stderr.on('data', (text) => (errors += text));
  child.on('error', (error) => (errors += error));
  const closed = new Promise((resolve) => child.on('close', resolve)).then(() =>
    rmSync(folder, { recursive: true }),
  );
  const port = await new Promise((resolve, reject) => {
    child.stdout.once('data', (line) => resolve(Number(line)));
    child.stderr.on('data', () => {
      const [, port] = /Development Server \(.*:(\d+)\) started/.exec(errors) ?? [];
      if (port) resolve(Number(port));
    });
    closed.then(() =>
      reject(new Error(`${script} did not start. On Debian: apt-get install ${packages}\n${errors}`)),
    );
  });
  return {
    url: `http://${HOST}:${port}`,
    stop() {
      child.kill('SIGKILL');
      return closed;
    },
  };
}

// Debian's Python, since another one on PATH would not see Debian's packages.
const PYTHON = process.env.PYTHON ?? '/usr/bin/python3';

export const startFastApi = () => runScript(PYTHON, 'fastapi_api.py', 'python3-fastapi python3-uvicorn');

export const startLaravel = () =>
  runScript('php', 'laravel_api.php', 'php-cli php-sqlite3 php-laravel-framework', ['-q', '-S', `${HOST}:0`]);

export const startDjango = () =>
  runScript(
    PYTHON,
    'django_api.py',
    'python3-djangorestframework python3-django-filters python3-django-cors-headers',
  );

export const startRails = () =>
  runScript('ruby', 'rails_api.rb', 'ruby-railties ruby-activerecord ruby-sqlite3 puma');

export function startJsonServer() {
  const router = jsonServer.router({ projects: [], tasks: [] });
  return running(
    jsonServer
      .create()
      .use(jsonServer.defaults({ logger: false }), router)
      .listen(0, HOST),
  );
}

export async function startFeathers() {
  const app = koa(feathers()).use(errorHandler()).use(bodyParser()).configure(rest());
  app.use('projects', new MemoryService({ paginate: { default: 10 } }));
  app.use('tasks', new MemoryService({ paginate: { default: 10 } }));
  return running(await app.listen(0, HOST));
}
