// One file between Chromium and synclane's server on SQLite.
import { inBrowser } from '../driver/runs.mjs';
import { atMost } from '../driver/targets.mjs';

const MiB = 1024 * 1024;

const SUBJECTS = { synclane: 'synclane-files', bare: 'bare-files', 'bare stored': 'bare-files' };

const fileCase = (direction, size, name) => (run) =>
  inBrowser(run, { work: 'files', subject: SUBJECTS[name], backend: 'sqlite' }, async (page, server) => {
    await page.call('open', size * MiB, { stores: name === 'bare stored' });
    await page.call(direction === 'upload' ? 'add' : 'seed');
    const { ms } = await run.timed({ page, server }, () => page.call(direction));
    await page.call('check');
    return { ms, perSecond: size / (ms / 1000) };
  });

const fileRow = (direction, size, names) => ({
  name: `file-${direction}`,
  title: `${direction} a file of ${size} MiB`,
  rounds: 5,
  cases: Object.fromEntries(names.map((name) => [name, fileCase(direction, size, name)])),
  figures: [
    { metric: 'ms', unit: 'ms', targets: [atMost(1.3, 'bare')] },
    { metric: 'perSecond', unit: 'MiB per second' },
  ],
});

export const fileRows = (scaled) => [
  fileRow('upload', scaled(50), ['synclane', 'bare']),
  fileRow('download', scaled(50), ['synclane', 'bare', 'bare stored']),
];
