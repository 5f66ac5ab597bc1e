// A run's figure is the median of its edits. Dexie emits before its transaction commits, hence the second figure.
// TanStack DB stores nothing here, so no target names it.
import { format } from '../driver/report.mjs';
import { inBrowser } from '../driver/runs.mjs';
import { atMost, fasterThan, timesFaster } from '../driver/targets.mjs';
import { LISTS } from '../work/documents.mjs';
import { casesOf } from './cases.mjs';

const WARM_UP = 3;
const EDITS = 15;
const OWN = 'synclane watchAll';

function liveRow(name, size, overSynceddb) {
  const caseOf = (subject, options) => (run) =>
    inBrowser(run, { work: 'live', subject }, async (page) => {
      await page.call('prepare', size, options ?? {});
      await page.call('edit', WARM_UP);
      const metrics = await run.timed({ page }, () => page.call('edit', EDITS));
      await page.call('check');
      return metrics;
    });
  const queries = `${size.queries === 1 ? 'one query' : `${size.queries} queries`} of ${format(size.count / size.queries)} rows`;
  return {
    name,
    title: `put to emission, ${queries}`,
    rounds: 3,
    maxRounds: { synceddb: 2 },
    cases: {
      [OWN]: caseOf('synclane'),
      'synclane liveQuery': caseOf('synclane', { useLiveQuery: true }),
      ...casesOf(['synceddb', 'dexie', 'rxdb', 'tanstack'], caseOf),
    },
    figures: [
      {
        metric: 'emission',
        unit: 'ms',
        targets: [
          fasterThan('dexie', OWN),
          fasterThan('rxdb', OWN),
          timesFaster(overSynceddb, 'synceddb', OWN),
        ],
      },
      { metric: 'both', unit: 'ms', title: `put until it has resolved and is emitted, ${queries}` },
    ],
  };
}

function joinRow(size) {
  const caseOf = (side) => (run) =>
    inBrowser(run, { work: 'join', subject: 'synclane-join' }, async (page) => {
      await page.call('prepare', size, side);
      await page.call('edit', WARM_UP);
      return run.timed({ page }, () => page.call('edit', EDITS));
    });
  const joined = {
    'synclane join, row edited': caseOf('row'),
    'synclane join, related edited': caseOf('related'),
  };
  return {
    name: 'live-join',
    title: `put to emission, ${format(size.count)} rows joined to ${format(size.related)}`,
    rounds: 3,
    cases: { [OWN]: caseOf('plain'), ...joined },
    figures: [
      { metric: 'emission', unit: 'ms', targets: Object.keys(joined).map((name) => atMost(2, OWN, name)) },
    ],
  };
}

export function liveRows(scaled) {
  const count = LISTS * scaled(100);
  return [
    liveRow('live-one', { count, queries: 1 }, 20),
    liveRow('live-many', { count, queries: LISTS }, 10),
    joinRow({ count, related: scaled(1000) }),
  ];
}
