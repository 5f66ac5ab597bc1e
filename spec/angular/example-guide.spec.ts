import { read, samplesOf } from '../docs/pages.js';

it("the guide prints the example's data layer as it is", () => {
  const printed = samplesOf(read('docs/guides/example-app.md')).map(({ code }) => code);
  expect(printed).toEqual([read('examples/angular/src/app/data.ts')]);
});
