import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { SourceMap } from 'node:module';
import { dirname, join, relative, resolve } from 'node:path';
import { CACHE, ROOT } from './paths.mjs';
import { format, markdown } from './report.mjs';

const TOP = 20;

/** Self time by function, in ms, the largest first. Functions of the bundle `file` are traced to their source. */
function selfTimes({ nodes, samples, timeDeltas }, file) {
  const map = new SourceMap(JSON.parse(readFileSync(`${file}.map`, 'utf8')));

  function describe({ functionName, url, lineNumber, columnNumber }) {
    const name = `\`${functionName || '(anonymous)'}\``;
    const { originalSource, originalLine } = url.endsWith('.mjs')
      ? map.findEntry(lineNumber, columnNumber)
      : {};
    if (!originalSource) return `${name} ${url}`.trim();
    return `${name} ${relative(ROOT, resolve(dirname(file), originalSource))}:${originalLine + 1}`;
  }

  const names = new Map(nodes.map(({ id, callFrame }) => [id, describe(callFrame)]));
  const times = new Map();
  samples.forEach((id, i) => {
    const name = names.get(id);
    // A delta is the time before its sample.
    times.set(name, (times.get(name) ?? 0) + (timeDeltas[i + 1] ?? 0) / 1000);
  });
  return [...times].sort((a, b) => b[1] - a[1]);
}

function saveAndSummarise(label, profile, file) {
  const saved = join(
    CACHE,
    'profiles',
    `${label.replace(/(?<=\d),(?=\d)/g, '').replace(/\W+/g, '-')}.cpuprofile`,
  );
  mkdirSync(dirname(saved), { recursive: true });
  writeFileSync(saved, JSON.stringify(profile));
  const times = selfTimes(profile, file);
  const total = times.reduce((sum, [, ms]) => sum + ms, 0);
  const lines = times
    .slice(0, TOP)
    .map(([name, ms]) => [format(ms), `${((100 * ms) / total).toFixed(1)}%`, name]);
  const heading = `Profile of ${label}: ${format(total)} ms, saved as ${relative(process.cwd(), saved)}`;
  return `${heading}\n\n${markdown(['Self time, ms', 'Share', 'Function'], lines)}`;
}

/** Profiles each of the named processes during `work`, and adds a summary of each to `summaries`. */
export async function withProfiles(label, processes, work, summaries) {
  for (const { inspect } of Object.values(processes)) {
    await inspect('Profiler.enable');
    await inspect('Profiler.setSamplingInterval', { interval: 500 });
    await inspect('Profiler.start');
  }
  const result = await work();
  for (const [name, { inspect, file }] of Object.entries(processes)) {
    const { profile } = await inspect('Profiler.stop');
    summaries.push(saveAndSummarise(`${label}, ${name}`, profile, file));
  }
  return result;
}
