// Queries as data, search and migrations, on a large store. Filling that takes long, so a run is one fill, and its figure
// is the median of many calls.
import { heldMb, withHeapPeak } from '../driver/heap.mjs';
import { format } from '../driver/report.mjs';
import { inBrowser } from '../driver/runs.mjs';
import { atMost, timesFaster, within } from '../driver/targets.mjs';
import { casesOf } from './cases.mjs';

const CALLS = 31;

/** `steps` get a page that was loaded after its store had been filled. */
const afterFill = (work, subject, count, steps) => (run) =>
  inBrowser(run, { work, subject }, async (page) => {
    await page.call('fill', count);
    await page.load();
    return steps(page, (work) => run.timed({ page }, work));
  });

const firstEmissionRow = (count) => ({
  name: 'data-first',
  title: `first emission of where, orderBy and limit 50, on ${format(count)} rows`,
  rounds: 3,
  cases: casesOf(['synclane', 'dexie'], (subject) =>
    afterFill('first-emission', `${subject}-data`, count, (page, timed) =>
      timed(() => page.call('query', CALLS)),
    ),
  ),
  figures: [{ metric: 'ms', unit: 'ms', targets: [atMost(1.25, 'dexie')] }],
});

const editRow = (name, count) => ({
  name,
  title: `put to emission of watch, on ${format(count)} rows`,
  rounds: 1,
  cases: {
    synclane: afterFill('data-edits', 'synclane-data', count, (page, timed) =>
      timed(() => page.call('edit', CALLS)),
    ),
  },
  figures: [
    { metric: 'watch', unit: 'ms' },
    ...['where', 'withChildren', 'watchTotals', 'watchCount'].map((metric) => ({
      metric,
      title: `the same for ${metric}`,
      unit: 'times that',
      targets: [within(1.5, 'times')],
    })),
  ],
});

function searchRow(count) {
  const caseOf = (subject) =>
    afterFill('search', subject, count, async (page, timed) => {
      await page.call('open');
      const before = await heldMb(page);
      const first = await page.call('searchFirst');
      const typing = await timed(() => page.call('type'));
      return { first: first.ms, ...typing, heldMb: (await heldMb(page)) - before };
    });
  return {
    name: 'data-search',
    title: `a keystroke of search for 50 of ${format(count)} rows`,
    rounds: 1,
    cases: {
      synclane: caseOf('synclane-data'),
      'dexie filter': caseOf('dexie-data'),
      minisearch: caseOf('minisearch'),
      'bare index of words': caseOf('bare-words'),
    },
    figures: [
      { metric: 'mean', unit: 'ms', targets: [timesFaster(10, 'dexie filter')] },
      { metric: 'slowest', unit: 'ms', title: 'the slowest keystroke' },
      { metric: 'first', unit: 'ms', title: 'the first search after a page load' },
      { metric: 'heldMb', unit: 'MB', title: 'what search holds', targets: [within(50, 'MB')] },
    ],
  };
}

function migrationRow(count) {
  const caseOf = (subject) =>
    afterFill('migration', subject, count, (page, timed) =>
      timed(() => withHeapPeak(page, () => page.call('migrate'))).then(async (metrics) => {
        await page.call('check', count);
        return metrics;
      }),
    );
  return {
    name: 'data-migration',
    title: `migrate ${format(count)} rows`,
    rounds: 1,
    cases: { synclane: caseOf('synclane-data'), 'bare cursor': caseOf('bare-data') },
    figures: [
      { metric: 'ms', unit: 'ms', targets: [atMost(2, 'bare cursor')] },
      { metric: 'heapMb', unit: 'MB', title: 'peak of the JS heap meanwhile' },
    ],
  };
}

export function dataRows(scaled) {
  const count = scaled(100_000);
  return [
    firstEmissionRow(count),
    editRow('data-edit-small', scaled(10_000)),
    editRow('data-edit-large', count),
    searchRow(count),
    migrationRow(count),
  ];
}
