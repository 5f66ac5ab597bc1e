import { isEqual } from '../../lib/protocol/values.js';

const cycle = () => {
  const value: any = {};
  return (value.self = value);
};

it.each([
  ['fields in another order', { a: 1, b: [NaN] }, { b: [NaN], a: 1 }, true],
  ['dates of one instant', new Date(5), new Date(5), true],
  ['dates of two instants', new Date(5), new Date(6), false],
  ['an undefined field and another one', { a: undefined }, { b: undefined }, false],
  ['an array and an object', [], {}, false],
  ['empty arrays of two lengths', [], new Array(2), false],
  ['maps with other entries', new Map([[1, 3]]), new Map([[1, 2]]), false],
  ['sets with the same items', new Set(['a', 1n]), new Set(['a', 1n]), true],
  ['the same bytes', new Uint8Array([0, 7]).subarray(1), new Uint8Array([7]), true],
  ['other bytes', new Uint8Array([7]).buffer, new Uint8Array([8]).buffer, false],
  ['blobs, which it cannot see into', new Blob(['a']), new Blob(['b']), false],
  ['cycles', cycle(), cycle(), false],
])('compares %s', (_name, a, b, equal) => {
  expect([isEqual(a, b), isEqual(b, a)]).toEqual([equal, equal]);
});
