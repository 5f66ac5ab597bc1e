import fc from 'fast-check';
import { follow, nextInLinkHeader } from '../../../lib/backend/rest/links.js';

it.each([
  ['https://api.test/tasks?page=2', 'https://api.test/tasks', 'https://api.test/tasks?page=2'],
  ['http://internal:8000/api/tasks/?page=2', '/api/tasks/?x=1', '/api/tasks/?page=2'],
  ['http://internal:8000/tasks/?page=2', 'https://app.test/api/tasks/', 'https://app.test/api/tasks/?page=2'],
  ['https://other.test/pages/2', 'https://api.test:8443/tasks', 'https://api.test:8443/pages/2'],
  ['https://other.test//third.test/2', '/api/tasks', '/third.test/2'],
  ['?page=2', 'api/tasks?page=1', 'api/tasks?page=2'],
  ['tasks?$skip=1', '//api.test/v1/tasks', '//api.test/v1/tasks?$skip=1'],
])('follows %s from %s to %s', (link, address, expected) => {
  expect(follow(link, address)).toBe(expected);
});

it("never leaves the backend's origin", () => {
  const part = fc.constantFrom('/', '\\', '//', 'https:', 'x:', 'other.test', '@', '.', '..', '?', '#', '\t');
  const link = fc.array(part).map((parts) => parts.join(''));
  fc.assert(
    fc.property(link, fc.constantFrom('/api/tasks', 'https://app.test/api/tasks'), (link, address) => {
      fc.pre(URL.canParse(link, 'https://app.test') && URL.canParse(link, 'http://app.test'));
      expect(new URL(follow(link, address), 'https://app.test').origin).toBe('https://app.test');
    }),
    { seed: 1, numRuns: 2000 },
  );
});

it.each([
  ['<a?ids=1,2>; rel="prev", <b?ids=3,4>; rel="next"', 'b?ids=3,4'],
  ['<b>; title="next"; REL=Next', 'b'],
  ['<b>; rel="last next"', 'b'],
  ['<b>; rel="next-archive"; title="next"', undefined],
  [null, undefined],
])('finds the next page in the Link header %s', (header, expected) => {
  expect(nextInLinkHeader(header)).toBe(expected);
});
