import { runInInjectionContext } from '@angular/core';
import { firstValueFrom } from 'rxjs';
import { createSynclane } from '../../lib/index.js';
import { injectorWith } from '../angular/support.js';
import { until } from '../support/until.js';
import { blocksOf, PAGES, read, samplesOf } from './pages.js';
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

it("the Angular guide's first sample runs in an injector", async () => {
  await runSample(samplesOf(read('docs/guides/angular.md'))[0].code, async ({ appConfig, TodoService }) => {
    const injector = injectorWith(...appConfig.providers);
    const service: any = runInInjectionContext(injector, () => new TodoService());
    const id = await service.add('Buy milk');
    await until(() => expect(service.open()).toMatchObject([{ title: 'Buy milk' }]));
    await service.toggle(id);
    await until(() => expect([service.open(), service.status()?.state]).toEqual([[], 'idle']));
    expect(await firstValueFrom(service.todos$)).toMatchObject([{ done: true, version: 2 }]);
    injector.destroy();
  });
});

it('each guide opens with a sample that runs', () => {
  // Run by the test above, by spec/package/guides.ts and by spec/angular/example.system.spec.ts.
  const runElsewhere = /\/(angular|running-the-server|example-app)\.md$/;
  const guides = PAGES.filter((page) => page.startsWith('docs/guides/') && !runElsewhere.test(page));
  expect(guides).not.toEqual([]);
  expect(guides.filter((page) => !blocksOf(read(page))[0]?.runs)).toEqual([]);
});

it('each member of the service is in a sample that runs', async () => {
  const service = createSynclane({ name: 'members' });
  await service.close();
  const code = samples.flatMap(({ code }) => (code.includes('createSynclane') ? code : [])).join('');
  const used = new Set(code.match(/(?<=\b(?:db|phone)\s*\.)[\w$]+/g));
  expect(Object.keys(service).filter((member) => !used.has(member))).toEqual([]);
});

it('tells a sample that prints something else, and one whose test fails', async () => {
  const wrong = 'console.log(await Promise.resolve(1 + 1)); // 3';
  expect([(await runSample(wrong)).lines, promisedLines(wrong)]).toEqual([['2'], ['3']]);
  const failing = "import { expect, it } from '@jest/globals'; it('fails', () => expect(1).toBe(2));";
  await expect(runSample(failing)).rejects.toThrow('toBe');
});
