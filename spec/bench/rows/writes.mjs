import { format } from '../driver/report.mjs';
import { inBrowser } from '../driver/runs.mjs';
import { atMost, fasterThan } from '../driver/targets.mjs';
import { casesOf } from './cases.mjs';

const writeRow = (name, title, step, count, againstRxdb) => ({
  name,
  title: `${format(count)} ${title}`,
  rounds: 5,
  cases: casesOf(
    ['synclane', 'bare', 'synceddb', 'dexie', 'rxdb'],
    (subject) => (run) =>
      inBrowser(run, { work: 'store', subject }, async (page) => {
        await page.call('open');
        const metrics = await run.timed({ page }, () => page.call(step, count));
        await page.call('check', { stored: count, pending: count });
        return metrics;
      }),
  ),
  figures: [{ metric: 'ms', unit: 'ms', targets: [atMost(1.25, 'synceddb'), againstRxdb] }],
});

export const writeRows = (scaled) => [
  writeRow('write-puts', 'awaited puts', 'putEach', scaled(300), fasterThan('rxdb')),
  writeRow('write-adds', 'adds in one transaction', 'addAll', scaled(5000), {
    ...fasterThan('rxdb'),
    text: 'if it can be, less than rxdb',
  }),
];
