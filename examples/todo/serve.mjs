// Bundles the demo's page and server with the library's sources, so that the library needs no build, and runs them.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

/** @param {string} name */
const here = (name) => fileURLToPath(new URL(name, import.meta.url));

const { dependencies } = JSON.parse(readFileSync(here('package.json'), 'utf8'));

/** Puts the prebuilt SQLite in place of better-sqlite3. On a platform that it lacks, installs the real one. */
async function sqliteAlias() {
  try {
    await import(new URL('server/prebuilt-sqlite.mjs', import.meta.url).href);
    return { 'better-sqlite3': './server/prebuilt-sqlite.mjs' };
  } catch {
    console.log('The prebuilt SQLite does not load here, so the demo uses better-sqlite3.');
    execFileSync(process.execPath, ['.ci/install.mjs'], { cwd: here('../..'), stdio: 'inherit' });
    return undefined;
  }
}

/** @satisfies {import('esbuild').BuildOptions} */
const shared = {
  absWorkingDir: here('.'),
  outdir: 'dist',
  bundle: true,
  format: 'esm',
  target: 'es2022',
};

const serverAlias = await sqliteAlias();
console.log('Bundling the demo…');
await Promise.all([
  build({
    ...shared,
    entryPoints: ['src/main.ts'],
    // An alias is looked up from this folder, so lib/ gets the demo's packages too, whatever else is installed.
    alias: Object.fromEntries(Object.keys(dependencies).map((name) => [name, name])),
  }),
  build({
    ...shared,
    entryPoints: ['server/server.ts'],
    platform: 'node',
    packages: 'external',
    alias: serverAlias,
  }),
]);
await import(new URL('dist/server.js', import.meta.url).href);
