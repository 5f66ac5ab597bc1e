// Compiles lib/ twice: to ES modules in dist/esm and to CommonJS in dist/cjs.
// With --if-stale, a build that is newer than its sources is left as it is.
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';

const compiler = createRequire(import.meta.url).resolve('typescript/bin/tsc');
const tsc = (...flags) => execFileSync(process.execPath, [compiler, ...flags], { stdio: 'inherit' });

/**
 * idb has CommonJS code but only ESM typings. Under `module: node16`, a CommonJS declaration may refer to those
 * only as types, and only with this attribute. The sources cannot say that, as they also import idb's values.
 */
function referToIdbAsEsm(declarations) {
  const mode = `{ 'resolution-mode': 'import' }`;
  const valueOf = (name) => `export declare const ${name}: typeof import('idb', { with: ${mode} }).${name};`;
  // An augmentation takes no attribute. It applies in spite of the error, which only `node16` reports.
  return declarations
    .replace(/^declare module 'idb'/gm, '// @ts-ignore\n$&')
    .replace(/^export \{ (.*) \} from 'idb';/gm, (_, names) => names.split(', ').map(valueOf).join('\n'))
    .replace(/^(import|export) (?:type )?(.*) from 'idb';/gm, (_, keyword, names) => {
      return `${keyword} type ${names.replaceAll(/\btype /g, '')} from 'idb' with ${mode};`;
    });
}

/** Written last, so that a build that was cut short counts as stale. */
const LAST_FILE = 'dist/cjs/package.json';

function isStale() {
  const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
  // Folders count too: removing a file changes its folder.
  const inLib = readdirSync('lib', { recursive: true }).map((name) => `lib/${name}`);
  const sources = ['lib', ...inLib, 'tsconfig.json', 'package-lock.json', '.ci/build.mjs'];
  return Math.max(...sources.map(changedAt)) >= changedAt(LAST_FILE);
}

function build() {
  rmSync('dist', { recursive: true, force: true });
  tsc();
  tsc('--module', 'commonjs', '--outDir', 'dist/cjs', '--noCheck');
  for (const name of readdirSync('dist/cjs', { recursive: true }).filter((name) => name.endsWith('.d.ts'))) {
    writeFileSync(`dist/cjs/${name}`, referToIdbAsEsm(readFileSync(`dist/cjs/${name}`, 'utf8')));
  }
  writeFileSync(LAST_FILE, '{ "type": "commonjs", "sideEffects": false }\n');
}

if (!process.argv.includes('--if-stale') || isStale()) build();
