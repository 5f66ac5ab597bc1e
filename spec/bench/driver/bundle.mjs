import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { BENCH, CACHE, ROOT } from './paths.mjs';

const bundles = new Map();
let folder;

/** Builds a production bundle of `source`, whose imports are relative to spec/bench. synclane comes from lib/. */
export const build = (source, options) =>
  buildSync({
    stdin: { contents: source, resolveDir: BENCH },
    absWorkingDir: ROOT,
    alias: {
      synclane: './lib/index.ts',
      'synclane/attachments': './lib/attachments/index.ts',
      'synclane/ordering': './lib/ordering/index.ts',
      'synclane/rest': './lib/backend/rest/index.ts',
      'synclane/search': './lib/live/search/index.ts',
      'synclane/server': './lib/server/index.ts',
    },
    define: { 'process.env.NODE_ENV': '"production"' },
    bundle: true,
    minify: true,
    format: 'esm',
    target: 'es2022',
    ...options,
  });

/** The bundle's file, with a source map beside it. It is built once a run; a `readable` one keeps its names. */
export function bundle(source, { platform, readable }) {
  const key = JSON.stringify([source, platform, readable]);
  if (bundles.has(key)) return bundles.get(key);
  if (!folder) {
    mkdirSync(CACHE, { recursive: true });
    folder = mkdtempSync(join(CACHE, 'bundles-'));
    process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
  }
  const outfile = join(folder, `${bundles.size}.mjs`);
  build(source, {
    outfile,
    platform,
    minify: !readable,
    sourcemap: 'external',
    external: ['better-sqlite3', 'pg'],
  });
  bundles.set(key, outfile);
  return outfile;
}
