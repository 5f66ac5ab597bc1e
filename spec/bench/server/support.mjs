import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { buildSync } from 'esbuild';

export const here = (path) => fileURLToPath(new URL(path, import.meta.url));

/** The tests' helpers are TypeScript. */
export function loadSupport(name) {
  const outfile = here(`../../../node_modules/.cache/synclane/bench-${name}.cjs`);
  buildSync({
    entryPoints: [here(`../../support/${name}.ts`)],
    outfile,
    platform: 'node',
    format: 'cjs',
    define: { __dirname: JSON.stringify(here('../../support')) },
  });
  return createRequire(import.meta.url)(outfile);
}
