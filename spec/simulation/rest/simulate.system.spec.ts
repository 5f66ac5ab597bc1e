// The simulation must be able to fail: each of these faults in the backend has to be found within a few seeds.
import { concatMap, from, map, of } from 'rxjs';
import { restBackend } from '../../../lib/backend/rest/index.js';
import type { Backend } from '../../../lib/index.js';
import { simulate } from './simulate.js';

const FAULTS: [string, RegExp, (sound: Backend) => Partial<Backend>][] = [
  [
    'references are not translated',
    /a local key was sent|was sent for the document/,
    () => ({ references: {} }),
  ],
  [
    'a create is sent twice',
    /created twice|notes, not/,
    ({ push }) => ({
      push: (change, context) =>
        from(push(change, context)).pipe(
          concatMap((result) => (change.operation === 'add' ? push(change, context) : of(result))),
        ),
    }),
  ],
  [
    'no poll is a pass',
    /differs from the API/,
    ({ pull }) => ({
      pull: (request, context) =>
        from(pull(request, context)).pipe(map((page) => ({ ...page, beginsPass: false }))),
    }),
  ],
  [
    'an edit is acknowledged unsent',
    /was lost/,
    ({ push }) => ({
      push: (change, context) =>
        push(change.operation === 'put' ? { ...change, value: change.base } : change, context),
    }),
  ],
];

it.each(FAULTS)('fails when %s', async (_name, message, spoil) => {
  const backendOf: typeof restBackend = (url, options) => {
    const sound = restBackend(url, options);
    return { ...sound, ...spoil(sound) };
  };
  async function runSeeds() {
    for (let seed = 1; seed <= 10; seed++) await simulate(seed, backendOf);
  }
  await expect(runSeeds()).rejects.toThrow(message);
});
