import { format } from '../driver/report.mjs';
import { inNode, timedInNode } from '../driver/runs.mjs';
import { atMost, within } from '../driver/targets.mjs';

const HOLDERS = ['concatMapByKey', 'KeyedLock', 'TxOrderingMiddleware'];

function operatorRow(name, size, targets) {
  return {
    name,
    title: `\`concatMapByKey\`, ${format(size.items)} async items on ${format(size.keys)} keys (Node)`,
    rounds: 5,
    cases: {
      synclane: timedInNode('keyed', 'operator', size),
      'async-lock': timedInNode('keyed', 'asyncLock', size),
      'p-queue': timedInNode('keyed', 'pQueue', size),
    },
    figures: [{ metric: 'ms', unit: 'ms', targets }],
  };
}

export function orderingRows(scaled) {
  const items = scaled(100_000);
  const leftBy = (name) => (run) => inNode(run, 'leftovers', (child) => child.call('measure', name, items));
  return [
    operatorRow('operator', { items, keys: scaled(1000) }, [atMost(1, 'async-lock'), atMost(1, 'p-queue')]),
    operatorRow('operator-distinct', { items, keys: items }, [atMost(2, 'async-lock')]),
    {
      name: 'memory',
      title: `heap left by ${format(items)} finished keys (Node)`,
      rounds: 1,
      cases: Object.fromEntries(HOLDERS.map((name) => [`synclane ${name}`, leftBy(name)])),
      figures: [
        { metric: 'mb', unit: 'MB', targets: HOLDERS.map((name) => within(3, 'MB', `synclane ${name}`)) },
      ],
    },
  ];
}
