// npm run simulate -- [--seeds 1000] [--from 1]   or   npm run simulate -- --seed 42, which prints its trace.
import { mkdirSync, rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { build } from 'esbuild';

const text = { type: 'string' };
const { values } = parseArgs({ options: { seed: text, seeds: text, from: text } });
const from = Number(values.seed ?? values.from ?? 1);
const count = values.seed ? 1 : Number(values.seeds ?? 1000);
if (!Number.isInteger(from) || !Number.isInteger(count) || count < 1) {
  throw new Error('--seed, --seeds and --from take whole numbers');
}

// Under node_modules, so that the bundle finds the packages.
const folder = new URL('../../node_modules/.cache/', import.meta.url);
const bundle = new URL(`simulation-${process.pid}.mjs`, folder);
mkdirSync(folder, { recursive: true });
await build({
  entryPoints: [fileURLToPath(new URL('simulate.ts', import.meta.url))],
  outfile: fileURLToPath(bundle),
  bundle: true,
  packages: 'external',
  platform: 'node',
  format: 'esm',
});
const { simulate } = await import(bundle).finally(() => rmSync(bundle));

let [failed, sent] = [0, 0];
for (let seed = from; seed < from + count; seed++) {
  try {
    const trace = await simulate(seed);
    sent += trace.length;
    if (values.seed) console.log(trace.join('\n'));
  } catch (error) {
    failed++;
    if (values.seed) console.log(error.trace?.join('\n'), '\n', error.cause);
    console.log(error.message);
  }
}
console.log(`${sent} writes and disturbances traced\n${count - failed} passed, ${failed} failed`);
process.exitCode = failed ? 1 : 0;
