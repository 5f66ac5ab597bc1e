import { execFile } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

export const root = join(__dirname, '../..');
export const SLOW = 400_000;

// Under `npm run`, these would tie a child npm to this checkout.
export const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(npm_(package|lifecycle|config_local_prefix)|NODE_(PATH|ENV))/.test(name),
  ),
);

/** Resolves to what a command printed, once it has ended by itself with status 0. */
export const run = (cwd: string, command: string, args: string[], timeout = SLOW) =>
  new Promise<string>((resolve, reject) =>
    execFile(command, args, { cwd, timeout, env: { ...env, NO_COLOR: '1' } }, (error, stdout) =>
      error
        ? reject(new Error(`${error.killed ? 'Still running. ' : ''}${error.message}\n${stdout}`))
        : resolve(stdout),
    ),
  );

export const install = (cwd: string, ...packages: string[]) =>
  run(cwd, 'npm', ['install', '--no-audit', '--no-fund', '--prefer-offline', ...packages]);

/** Makes new folders outside the checkout, which go when the test file ends. */
export function useFolders() {
  const parent = mkdtempSync(join(tmpdir(), 'synclane-package-'));
  afterAll(() => rmSync(parent, { recursive: true, force: true }), SLOW);
  return (name: string) => mkdirSync(join(parent, name), { recursive: true })!;
}

/** Copies what the package is made from. */
export function copySources(folder: string) {
  const names = [
    '.ci',
    '.gitignore',
    '.npmrc',
    'lib',
    'LICENSE',
    'package.json',
    'package-lock.json',
    'tsconfig.json',
  ];
  for (const name of names) cpSync(join(root, name), join(folder, name), { recursive: true });
}

/** Packs the built package in an empty folder, as npm 10 builds again in spite of the flag. Resolves to the tarball. */
export async function pack(folder: string) {
  copySources(folder);
  cpSync(join(root, 'dist'), join(folder, 'dist'), { recursive: true });
  symlinkSync(join(root, 'node_modules'), join(folder, 'node_modules'));
  return join(
    folder,
    (await run(folder, 'npm', ['pack', '--silent', '--ignore-scripts'])).trim().split('\n').at(-1)!,
  );
}
