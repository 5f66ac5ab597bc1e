import { cpus, loadavg, release, totalmem, type } from 'node:os';
import { median } from '../work/median.mjs';
import { browserVersion } from './browser.mjs';
import { ROOT } from './paths.mjs';
import { installedVersion, PEERS } from './peers.mjs';

const loadAtStart = loadavg()[0];

export const format = (value) =>
  value.toLocaleString('en', value >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 });

export const markdown = (header, lines) =>
  [header, header.map(() => '---'), ...lines].map((cells) => `| ${cells.join(' | ')} |`).join('\n');

export function environment({ scale }) {
  const packages = [
    ...['idb', 'rxjs'].map((name) => [name, installedVersion(ROOT, name)]),
    ...Object.entries(PEERS),
  ];
  const software = [`${type()} ${release()}`, `Node ${process.version}`, browserVersion()].filter(Boolean);
  return [
    `Hardware: ${cpus().length} × ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB`,
    `Software: ${[...software, ...packages.map((entry) => entry.join(' '))].join(', ')}`,
    `Load average at the start: ${loadAtStart.toFixed(2)}`,
    ...(scale === 1 ? [] : [`**Scale ${scale}: the targets are meant for scale 1.**`]),
  ]
    .map((line) => `- ${line}`)
    .join('\n');
}

function verdict({ text, needs, judge }, medians) {
  if (!needs.every((name) => medians.has(name))) return `${text}: not measured`;
  const { holds, actual } = judge(...needs.map((name) => medians.get(name)));
  return `${text}: ${holds ? 'holds' : '**missed**'}${actual ? ` (${actual})` : ''}`;
}

function line({ row, samples, failed }, { metric, unit, title = row.title, targets = [] }) {
  const values = new Map([...samples].map(([name, runs]) => [name, runs.map((run) => run[metric])]));
  const medians = new Map([...values].map(([name, all]) => [name, median(all)]));
  const [[, first] = []] = medians;
  const figures = [...values].map(([name, all], i) => {
    const notes = [
      ...(all.length > 1
        ? [`${format(Math.min(...all))} to ${format(Math.max(...all))}, n=${all.length}`]
        : []),
      ...(i && first > 0 ? [`${(medians.get(name) / first).toFixed(2)}×`] : []),
    ];
    return `${name}: **${format(medians.get(name))}**${notes.length ? ` (${notes.join('; ')})` : ''}`;
  });
  return [
    row.name,
    `${title}, ${unit}`,
    [...figures, ...[...failed].map((name) => `${name}: **failed**`)].join('<br>'),
    targets.map((target) => verdict(target, medians)).join('<br>'),
  ];
}

export const table = (results) =>
  markdown(
    ['Row', 'Work', 'Median (range, if run more than once; ratio to the first)', 'Targets'],
    results.flatMap((result) => result.row.figures.map((figure) => line(result, figure))),
  );
