import { pathOf } from '../../../lib/backend/plain/paths.js';

it.each([
  ['a/b?c#d e', '/my%20items/a%2Fb%3Fc%23d%20e'],
  [0, '/my%20items/0'],
  [['a', 1], '/my%20items/%5B%22a%22%2C1%5D'],
])('keeps the key %j within its path segment', (key, path) => {
  expect(pathOf({}, 'put', 'my items', key)).toBe(path);
});
