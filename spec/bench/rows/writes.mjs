import { format } from '../driver/report.mjs';
import { inBrowser } from '../driver/runs.mjs';
import { atMost, fasterThan } from '../driver/targets.mjs';
import { casesOf } from './cases.mjs';

const writeRow = (name, title, step, count, target) => ({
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
  figures: [{ metric: 'ms', unit: 'ms', targets: [target, fasterThan('rxdb')] }],
});

export const writeRows = (scaled) => [
  writeRow('write-puts', 'awaited puts', 'putEach', scaled(300), atMost(1, 'synceddb')),
  writeRow('write-adds', 'adds in one transaction', 'addAll', scaled(5000), atMost(1.3, 'bare')),
];
