// The clock runs from starting sync until the work is durable on the client.
import { format } from '../driver/report.mjs';
import { inBrowser } from '../driver/runs.mjs';
import { atLeast, atMost, fasterThan, reaches } from '../driver/targets.mjs';
import { expectEqual } from '../work/checks.mjs';
import { casesOf } from './cases.mjs';

const LATENCY = 20;
const SUBJECTS = ['synclane', 'bare', 'synceddb', 'rxdb'];

const pushCase =
  (count, setup, { batch } = {}) =>
  (run) =>
    inBrowser(run, { work: 'store', ...setup }, async (page, backend) => {
      await page.call('open');
      await page.call('addAll', count);
      const processes = setup.backend === 'sqlite' ? { page, server: backend } : { page };
      const { ms } = await run.timed(processes, () => page.call('push', count, { batch }));
      const requests = await backend.call('check', count);
      if (!batch) expectEqual('Write requests', requests, count);
      await page.call('check', { stored: count, pending: 0 });
      return { ms, perSecond: count / (ms / 1000), requests };
    });

export const pullCase = (count, setup, options) => (run) =>
  inBrowser(run, { work: 'store', seed: count, ...setup }, async (page) => {
    await page.call('open', options ?? {});
    const metrics = await run.timed({ page }, () => page.call('pull'));
    await page.call('check', { stored: count, pending: 0 });
    return metrics;
  });

function batchRow(name, latency, scaled) {
  // The figure is a rate, so the slow case can have fewer changes.
  const [batched, single] = [scaled(10_000), scaled(1500)];
  const setup = { subject: 'synclane', backend: 'sqlite', latency };
  return {
    name,
    title: `push ${format(batched)} with \`batch\`, and ${format(single)} with a request each, to our server on SQLite with ${latency} ms of latency`,
    rounds: 3,
    cases: {
      'synclane each': pushCase(single, setup),
      'synclane batch': pushCase(batched, setup, { batch: true }),
    },
    figures: [
      {
        metric: 'perSecond',
        unit: 'changes per second',
        targets: [
          atLeast(10, 'synclane each', 'synclane batch'),
          reaches(5000, 'a second', 'synclane batch'),
        ],
      },
    ],
  };
}

export function syncRows(scaled) {
  const [pushed, pulled] = [scaled(300), scaled(5000)];
  return [
    {
      name: 'push',
      title: `push ${format(pushed)} documents, a request each, with ${LATENCY} ms of latency`,
      rounds: 3,
      maxRounds: { synceddb: 1 },
      cases: casesOf(SUBJECTS, (subject) => pushCase(pushed, { subject, latency: LATENCY })),
      figures: [{ metric: 'ms', unit: 'ms', targets: [atMost(1.1, 'bare'), fasterThan('rxdb')] }],
    },
    batchRow('batch-latency', LATENCY, scaled),
    batchRow('batch-direct', 0, scaled),
    {
      name: 'pull',
      title: `pull ${format(pulled)} in pages of 100, with ${LATENCY} ms of latency`,
      rounds: 3,
      maxRounds: { synceddb: 1 },
      cases: {
        ...casesOf(SUBJECTS, (subject) => pullCase(pulled, { subject, latency: LATENCY })),
        'rxdb pull-only': pullCase(pulled, { subject: 'rxdb', latency: LATENCY }, { pullOnly: true }),
      },
      figures: [{ metric: 'ms', unit: 'ms', targets: [atMost(1.25, 'bare'), fasterThan('rxdb')] }],
    },
  ];
}
