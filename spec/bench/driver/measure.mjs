// A row is { name, title, rounds, maxRounds?, cases, figures }, or { name, title, print } if it reports by itself.
// - `cases` maps a name, whose first word is the subject, to a function that makes one run and returns its metrics.
// - `figures` lists { metric, unit, title?, targets? }, each a line of the table.
import { subjectOf } from './options.mjs';
import { withProfiles } from './profile.mjs';

const UNPROFILED = { readable: false, timed: (_processes, work) => work() };

/** Runs the row's cases in turn, round after round. A case that fails once has no result. */
export async function measure(row, { rounds = row.rounds }) {
  const names = Object.keys(row.cases);
  const samples = new Map(names.map((name) => [name, []]));
  const failed = new Set();
  for (let round = 0; round < rounds; round++) {
    // Each round starts with another case, so that none always runs first.
    for (const name of names.map((_, i) => names[(i + round) % names.length])) {
      if (failed.has(name) || round >= (row.maxRounds?.[name] ?? Infinity)) continue;
      const label = `${row.name}, round ${round + 1}, ${name}:`;
      try {
        const metrics = await row.cases[name](UNPROFILED);
        samples.get(name).push(metrics);
        console.error(label, ...Object.entries(metrics).map(([key, value]) => `${key}=${value.toFixed(2)}`));
      } catch (error) {
        failed.add(name);
        samples.delete(name);
        console.error(label, 'FAILED', error);
      }
    }
  }
  return { row, samples, failed };
}

/** Runs synclane's cases once more under the profiler, which slows them. Returns the summaries. */
export async function profile(row) {
  const summaries = [];
  for (const name of Object.keys(row.cases).filter((name) => subjectOf(name) === 'synclane')) {
    const label = `${row.name}, ${name}`;
    try {
      await row.cases[name]({
        readable: true,
        timed: (processes, work) => withProfiles(label, processes, work, summaries),
      });
    } catch (error) {
      process.exitCode = 1;
      summaries.push(`Profiling ${label} failed: ${error.message}`);
    }
  }
  return summaries;
}
