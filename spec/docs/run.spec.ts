import { createSynclane } from '../../lib/index.js';
import { PAGES, read, samplesOf } from './pages.js';
import { promisedLines, runSample } from './run.js';

const samples = PAGES.flatMap((page) =>
  samplesOf(read(page))
    .filter(({ runs }) => runs)
    .map((sample) => ({ page, ...sample })),
);

it.each(samples)('the sample at $page:$line prints what it says, or passes its tests', async ({ code }) => {
  const { lines, tests } = await runSample(code);
  expect(lines).toEqual(promisedLines(code));
  expect(lines.length + tests).toBeGreaterThan(0);
});

it('each member of the service is in a sample that runs', async () => {
  const service = createSynclane({ name: 'members' });
  await service.close();
  const code = samples
    .flatMap(({ page, code }) => (page === 'docs/reference/service.md' ? code : []))
    .join('');
  const used = new Set(code.match(/(?<=\b(?:db|phone)\s*\.)[\w$]+/g));
  expect(Object.keys(service).filter((member) => !used.has(member))).toEqual([]);
});

it('tells a sample that prints something else, and one whose test fails', async () => {
  const wrong = 'console.log(await Promise.resolve(1 + 1)); // 3';
  expect([(await runSample(wrong)).lines, promisedLines(wrong)]).toEqual([['2'], ['3']]);
  const failing = "import { expect, it } from '@jest/globals'; it('fails', () => expect(1).toBe(2));";
  await expect(runSample(failing)).rejects.toThrow('toBe');
});
