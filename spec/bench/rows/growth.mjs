// Ten times the items may cost at most 15 times the time.
import { withHeapPeak } from '../driver/heap.mjs';
import { format } from '../driver/report.mjs';
import { inBrowser, timedInNode } from '../driver/runs.mjs';
import { atMost, within } from '../driver/targets.mjs';
import { pullCase } from './sync.mjs';

const VALUE_BYTES = 2000;

const nameOf = (count) => `synclane ${format(count)}`;

const growthRow = (name, title, { count, rounds = 3, targets = [] }, caseOf, ...figures) => ({
  name: `growth-${name}`,
  title,
  rounds,
  cases: { [nameOf(count)]: caseOf(count), [nameOf(10 * count)]: caseOf(10 * count) },
  figures: [
    { metric: 'ms', unit: 'ms', targets: [atMost(15, nameOf(count), nameOf(10 * count)), ...targets] },
    ...figures,
  ],
});

const outboxCase = (count) => (run) =>
  inBrowser(run, { work: 'outbox', subject: 'synclane' }, async (page) => {
    await page.call('open');
    await page.call('fill', count, VALUE_BYTES);
    // As after a restart, with nothing left in memory from the writes.
    await page.load();
    await page.call('open');
    await page.inspect('HeapProfiler.collectGarbage');
    return run.timed({ page }, () => withHeapPeak(page, () => page.call('drain', count, VALUE_BYTES)));
  });

const resyncCase = (count, valueBytes) => (run) =>
  inBrowser(run, { work: 'resync', subject: 'synclane' }, async (page) => {
    await page.call('open');
    return run.timed({ page }, () => withHeapPeak(page, () => page.call('resync', count, valueBytes)));
  });

function resyncRow(count) {
  const [small, large] = ['synclane 200 bytes', 'synclane 2 kB'];
  return {
    name: 'resync',
    title: `resync ${format(count)} rows from an instant \`fetch\``,
    rounds: 1,
    cases: { [small]: resyncCase(count, 200), [large]: resyncCase(count, VALUE_BYTES) },
    figures: [
      { metric: 'ms', unit: 'ms', targets: [] },
      {
        metric: 'heapMb',
        unit: 'MB',
        title: 'peak of the JS heap meanwhile',
        targets: [atMost(2, small, large)],
      },
    ],
  };
}

export function growthRows(scaled) {
  const count = scaled(10_000);
  const valuesMb = (10 * count * VALUE_BYTES) / 1e6;
  const keyedRows = (name, title, work, step) => [
    growthRow(`${name}-one`, `${title}, one key (Node)`, { count }, (items) =>
      timedInNode(work, step, { items, keys: 1 }),
    ),
    growthRow(`${name}-distinct`, `${title}, all keys distinct (Node)`, { count }, (items) =>
      timedInNode(work, step, { items, keys: items }),
    ),
  ];
  return [
    ...keyedRows('operator', 'items through `concatMapByKey`', 'keyed', 'operator'),
    ...keyedRows('middleware', 'requests through `TxOrderingMiddleware`', 'middleware', 'reversed'),
    growthRow(
      'outbox',
      'drain changes of 2 kB into an instant `fetch`',
      { count, rounds: 1, targets: [within(4000, 'ms', nameOf(count))] },
      outboxCase,
      {
        metric: 'heapMb',
        unit: 'MB',
        title: `peak of the JS heap meanwhile (the larger outbox holds ${format(valuesMb)} MB of values)`,
        targets: [within(valuesMb / 2, 'MB', nameOf(10 * count))],
      },
    ),
    resyncRow(scaled(100_000)),
    growthRow('pull', 'pull in pages of 100, with no latency', { count: scaled(5000), rounds: 1 }, (count) =>
      pullCase(count, { subject: 'synclane' }),
    ),
  ];
}
