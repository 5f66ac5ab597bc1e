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
  ['maps, which it cannot see into', new Map(), new Map([[1, 2]]), false],
  ['cycles', cycle(), cycle(), false],
])('compares %s', (_name, a, b, equal) => {
  expect([isEqual(a, b), isEqual(b, a)]).toEqual([equal, equal]);
});
