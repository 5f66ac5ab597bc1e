// `restBackend` on a CRUD API that sends its list as one array, with no latency and no 304.
import { format } from '../driver/report.mjs';
import { inBrowser } from '../driver/runs.mjs';
import { atMost, within } from '../driver/targets.mjs';

const onApi = (count, steps) => (run) =>
  inBrowser(run, { work: 'crud', subject: 'synclane', backend: 'crud', seed: count }, (page, backend) =>
    steps(page, (...call) => run.timed({ page }, () => page.call(...call)), backend),
  );

const firstPass = (count) => onApi(count, (_page, timed) => timed('firstPass', count));

const unchangedPass = (count) =>
  onApi(count, async (page, timed) => {
    await page.call('firstPass', count);
    return timed('unchangedPasses');
  });

const changes = (count) =>
  onApi(2 * count, async (page, _timed, backend) => {
    await page.call('firstPass', 2 * count);
    await page.call('change', count);
    return { requests: (await backend.call('documentRequests')) / (3 * count) };
  });

function growthRow(name, title, count, caseOf) {
  const [few, many] = [count / 10, count].map((rows) => `synclane ${format(rows)}`);
  return {
    name: `rest-growth-${name}`,
    title,
    rounds: 3,
    cases: { [few]: caseOf(Math.ceil(count / 10)), [many]: caseOf(count) },
    figures: [{ metric: 'ms', unit: 'ms', targets: [atMost(12, few, many)] }],
  };
}

export function restRows(scaled) {
  const count = scaled(10_000);
  return [
    {
      name: 'rest-unchanged',
      title: `a pass over an unchanged list of ${format(count)} rows, which must write no row and make no query emit`,
      rounds: 15,
      cases: {
        synclane: unchangedPass(count),
        bare: onApi(count, (_page, timed) => timed('fetchList', count)),
      },
      figures: [{ metric: 'ms', unit: 'ms', targets: [atMost(1.5, 'bare')] }],
    },
    {
      name: 'rest-requests',
      title: `create, edit and delete ${format(scaled(50))} documents each, under 'last-write-wins'`,
      rounds: 1,
      cases: { synclane: changes(scaled(50)) },
      figures: [{ metric: 'requests', unit: 'requests for a change', targets: [within(1, 'request')] }],
    },
    growthRow('first', 'the first pass over a list', count, firstPass),
    growthRow('unchanged', 'a pass over an unchanged list', count, unchangedPass),
  ];
}
