import { format } from '../driver/report.mjs';
import { inNode, timedInNode } from '../driver/runs.mjs';
import { atMost, within } from '../driver/targets.mjs';

const HOLDERS = ['concatMapByKey', 'KeyedLock', 'TxOrderingMiddleware'];

export function orderingRows(scaled) {
  const size = { items: scaled(100_000), keys: scaled(1000) };
  const leftBy = (name) => (run) =>
    inNode(run, 'leftovers', (child) => child.call('measure', name, size.items));
  return [
    {
      name: 'operator',
      title: `\`concatMapByKey\`, ${format(size.items)} async items on ${format(size.keys)} keys (Node)`,
      rounds: 5,
      cases: {
        synclane: timedInNode('keyed', 'operator', size),
        'async-lock': timedInNode('keyed', 'asyncLock', size),
        'p-queue': timedInNode('keyed', 'pQueue', size),
      },
      figures: [{ metric: 'ms', unit: 'ms', targets: [atMost(1, 'async-lock'), atMost(1, 'p-queue')] }],
    },
    {
      name: 'memory',
      title: `heap left by ${format(size.items)} finished keys (Node)`,
      rounds: 1,
      cases: Object.fromEntries(HOLDERS.map((name) => [`synclane ${name}`, leftBy(name)])),
      figures: [
        { metric: 'mb', unit: 'MB', targets: HOLDERS.map((name) => within(3, 'MB', `synclane ${name}`)) },
      ],
    },
  ];
}
