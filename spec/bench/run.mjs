// Measures synclane, bundled from lib/, beside its peers. Run it on an idle machine; --help lists the rows.
// rows/ says what is compared, work/ is the timed code, subjects/ adapts each library, and driver/ runs it all.
import { closeBrowser } from './driver/browser.mjs';
import { measure, profile } from './driver/measure.mjs';
import { readOptions } from './driver/options.mjs';
import { installPeers } from './driver/peers.mjs';
import { environment, table } from './driver/report.mjs';
import { dataRows } from './rows/data.mjs';
import { fileRows } from './rows/files.mjs';
import { growthRows } from './rows/growth.mjs';
import { liveRows } from './rows/live.mjs';
import { orderingRows } from './rows/ordering.mjs';
import { restRows } from './rows/rest.mjs';
import { serverRows } from './rows/server.mjs';
import { sizeRows } from './rows/sizes.mjs';
import { syncRows } from './rows/sync.mjs';
import { writeRows } from './rows/writes.mjs';

const groups = [
  writeRows,
  syncRows,
  restRows,
  fileRows,
  liveRows,
  dataRows,
  orderingRows,
  sizeRows,
  growthRows,
  serverRows,
];
const options = readOptions((scaled) => groups.flatMap((group) => group(scaled)));
installPeers();

const results = [];
const profiles = [];
try {
  for (const row of options.rows.filter(({ cases }) => cases)) {
    results.push(await measure(row, options));
    if (options.profile) profiles.push(...(await profile(row)));
  }
} finally {
  await closeBrowser();
}

console.log([environment(options), ...(results.length ? [table(results)] : []), ...profiles].join('\n\n'));
for (const row of options.rows) row.print?.();
if (results.some(({ failed }) => failed.size)) process.exitCode = 1;
