// Does what a page tells its reader to do: saves its files, and types its commands.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { dirname, join } from 'node:path';
import { blocksOf } from '../docs/pages.js';
import { eventually } from '../support/browser-tabs.js';
import { env, root } from './support.js';

// No install script runs, as compiling SQLite would take minutes. npx runs only what is installed.
const NPM_SETTINGS = {
  npm_config_ignore_scripts: 'true',
  npm_config_prefer_offline: 'true',
  npm_config_audit: 'false',
  npm_config_yes: 'false',
};

/** Maps each port that the page names to a free one. */
async function freePortsFor(markdown: string) {
  const named = [...new Set(markdown.match(/(?<=127\.0\.0\.1:)\d+/g))];
  const servers = named.map(() => createServer().listen(0, '127.0.0.1'));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = new Map(named.map((port, i) => [port, `${(servers[i].address() as AddressInfo).port}`]));
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports;
}

/** Runs a command in a process group of its own, as a terminal does. */
function openTerminal(cwd: string, command: string) {
  const child = spawn(command, { cwd, shell: true, detached: true, env: { ...env, ...NPM_SETTINGS } });
  const terminal = { output: '', ended: false, closed: once(child, 'close'), interrupt };
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (terminal.output += text));
  child.on('close', () => (terminal.ended = true));
  async function interrupt() {
    if (!terminal.ended) process.kill(-child.pid!, 'SIGINT');
    await terminal.closed;
  }
  return terminal;
}

export async function createReader(folder: string, markdown: string) {
  const ports = await freePortsFor(markdown);
  const sections = markdown.replace(/\b\d{4}\b/g, (port) => ports.get(port) ?? port).split(/^## /m);
  const unread = new Set(sections.filter((section) => blocksOf(section).length));
  const urlOf = (port: number) => `http://127.0.0.1:${ports.get(`${port}`)}`;
  /** The commands that keep running, by the name of their program. */
  const servers = new Map<string, { command: string; terminal: ReturnType<typeof openTerminal> }>();

  const portIn = (command: string) =>
    command.match(/\d+/g)?.find((number) => [...ports.values()].includes(number));

  /** Starts `npx <program> …`, and waits for the first port that it names. */
  async function serve(command: string) {
    const terminal = openTerminal(folder, command);
    servers.set(command.split(' ')[1], { command, terminal });
    const isUp = () => fetch(`http://127.0.0.1:${portIn(command)}`).then(Boolean, () => false);
    await eventually(async () => terminal.ended || (await isUp()), true);
    if (terminal.ended) throw new Error(`${command} ended:\n${terminal.output}`);
  }

  async function type(command: string) {
    if (command.startsWith('npx ') && portIn(command)) return serve(command);
    const terminal = openTerminal(folder, command);
    const [status] = await terminal.closed;
    if (status !== 0) throw new Error(`${command} failed:\n${terminal.output}`);
    if (!command.includes('better-sqlite3')) return;
    // In place of the install script: the copy that this checkout has compiled.
    const sqlite = 'node_modules/better-sqlite3';
    rmSync(join(folder, sqlite), { recursive: true });
    symlinkSync(join(root, sqlite), join(folder, sqlite));
  }

  /** Carries out the blocks of the section whose heading begins so. */
  async function follow(heading: string) {
    const section = sections.find((text) => text.startsWith(heading));
    if (!section) throw new Error(`The page has no heading "${heading}"`);
    for (const { code, language, file } of blocksOf(section)) {
      if (file) {
        mkdirSync(dirname(join(folder, file)), { recursive: true });
        writeFileSync(join(folder, file), code);
      } else if (language === 'sh') {
        for (const command of code.trim().split('\n')) await type(command);
      } else {
        throw new Error(`This block is neither a named file nor commands:\n${code}`);
      }
    }
    unread.delete(section);
  }

  return {
    follow,
    urlOf,
    unread,
    stop: (...programs: string[]) =>
      Promise.all(programs.map((name) => servers.get(name)!.terminal.interrupt())),
    restart: (...programs: string[]) =>
      Promise.all(programs.map((name) => serve(servers.get(name)!.command))),
    close: () => Promise.all([...servers.values()].map(({ terminal }) => terminal.interrupt())),
  };
}
