// npm run simulate -- [--seeds 1000] [--from 1] [--backend plain|rest|attachments|server] [--jobs 2]
// Each seed runs in each of those scenarios, on all cores. `--seed 42` runs one, and prints its trace.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, rmSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { build } from 'esbuild';

const SOURCES = {
  plain: 'simulate.ts',
  rest: 'rest/simulate.ts',
  attachments: 'attachments/simulate.ts',
  server: 'server/simulate.ts',
};

function readFlags() {
  const text = { type: 'string' };
  const { values } = parseArgs({
    options: { seed: text, seeds: text, from: text, backend: text, jobs: text },
  });
  const from = Number(values.seed ?? values.from ?? 1);
  const count = values.seed ? 1 : Number(values.seeds ?? 1000);
  const jobs = Number(values.jobs ?? availableParallelism());
  if (![from, count, jobs].every(Number.isInteger) || count < 1 || jobs < 1) {
    throw new Error('--seed, --seeds, --from and --jobs take whole numbers');
  }
  const backends = values.backend ? [values.backend] : Object.keys(SOURCES);
  if (!Object.hasOwn(SOURCES, backends[0]))
    throw new Error('--backend takes plain, rest, attachments or server');
  return {
    seeds: Array.from({ length: count }, (_, i) => from + i),
    backends,
    jobs,
    printsTrace: !!values.seed,
  };
}

/** Under node_modules, so that the bundle finds the packages. */
async function bundle(backend) {
  const folder = new URL('../../node_modules/.cache/', import.meta.url);
  const outfile = fileURLToPath(new URL(`simulation-${backend}-${process.pid}.mjs`, folder));
  mkdirSync(folder, { recursive: true });
  process.on('exit', () => rmSync(outfile, { force: true }));
  await build({
    entryPoints: [fileURLToPath(new URL(SOURCES[backend], import.meta.url))],
    outfile,
    bundle: true,
    packages: 'external',
    platform: 'node',
    format: 'esm',
  });
  return outfile;
}

/** Far longer than any run that ends. */
const LONGEST_RUN = 60_000;

/** Runs seeds in a process until none is left. Threads would hear each other's `BroadcastChannel`. */
async function runSeeds(file, seeds, report) {
  const worker = fork(new URL('worker.mjs', import.meta.url), [file]);
  let seed;
  worker.on('exit', (code) => {
    if (code) throw new Error(`Seed ${seed} ended its process`);
  });
  while (seeds.length) {
    seed = seeds.shift();
    worker.send(seed);
    const [outcome] = await once(worker, 'message', { signal: AbortSignal.timeout(LONGEST_RUN) }).catch(
      () => [],
    );
    report(outcome ?? { trace: [], failure: `Seed ${seed} never ends` });
    if (outcome) continue;
    worker.kill('SIGKILL');
    return runSeeds(file, seeds, report);
  }
  worker.disconnect();
}

const { seeds, backends, jobs, printsTrace } = readFlags();
const totals = { traced: 0, passed: 0, failed: 0 };

function report({ trace, failure, cause }) {
  totals.traced += trace.length;
  totals[failure ? 'failed' : 'passed']++;
  if (printsTrace) console.log([...trace, ...(cause ? [cause] : [])].join('\n'));
  if (failure) console.log(failure);
}

for (const backend of backends) {
  const [file, left] = [await bundle(backend), [...seeds]];
  await Promise.all(seeds.slice(0, jobs).map(() => runSeeds(file, left, report)));
}
console.log(
  `${totals.traced} writes and disturbances traced\n${totals.passed} passed, ${totals.failed} failed`,
);
process.exitCode = totals.failed ? 1 : 0;
