import 'fake-indexeddb/auto';
import fc from 'fast-check';
import { compareKeys } from '../../lib/protocol/key-order.js';
import {
  fromWireKey,
  isPathSegment,
  keyId,
  readKeyPath,
  textOf,
  toWireKey,
  withKeyPath,
} from '../../lib/protocol/keys.js';

const { key } = fc.letrec<{ key: any }>((tie) => ({
  key: fc.oneof(
    { maxDepth: 2 },
    fc.constantFrom(0, 1, '0', '1', '', '[1]', ','),
    fc.string({ unit: 'binary', maxLength: 4 }),
    fc.double({ noNaN: true, noDefaultInfinity: true }).map((n) => n + 0),
    fc.date({ noInvalidDate: true }),
    fc.uint8Array({ maxLength: 4 }).map((bytes) => bytes.slice().buffer),
    fc.array(tie('key'), { maxLength: 3 }),
  ),
}));

it('brings every key back from its JSON form', () => {
  const property = fc.property(key, (original) => {
    const back = fromWireKey(JSON.parse(JSON.stringify(toWireKey(original))));
    expect(back).toEqual(original);
    expect(keyId(back!)).toBe(keyId(original));
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

it('gives keys of different types or shapes different ids', () => {
  const keys = [
    1,
    '1',
    [1],
    ['1'],
    '[1]',
    [[1]],
    [1, 2],
    ['1,2'],
    [],
    '',
    new Date(1),
    new Uint8Array([1]),
    Infinity,
    -Infinity,
  ];
  expect(new Set(keys.map(keyId)).size).toBe(keys.length);
});

it('reads only the viewed part of a binary key', () => {
  expect(textOf(new Uint8Array([9, 0, 255]).subarray(1))).toBe('{"$binary":"AP8="}');
});

it.each([[null], [true], [{}], [{ $date: 'soon' }], [{ $binary: '*' }], [[1, null]]])(
  'finds no key in %j',
  (wire) => {
    expect(fromWireKey(wire)).toBeUndefined();
  },
);

it('knows which texts a URL would change', () => {
  expect(['', '.', '..', '\ud800', '...', '😀', 'a/b'].filter(isPathSegment)).toEqual(['...', '😀', 'a/b']);
});

it('writes a key where it reads it, on a copy', () => {
  const value = Object.freeze({ a: Object.freeze({ other: 1 }) });
  const keyed = withKeyPath(value, ['a.b', 'c'], [1, 2]);
  expect(keyed).toEqual({ a: { other: 1, b: 1 }, c: 2 });
  expect(readKeyPath(keyed, ['a.b', 'c'])).toEqual([1, 2]);
});

it('orders keys as IndexedDB does', () => {
  // fake-indexeddb takes an empty buffer for a detached one.
  const known = key.filter((each) => !keyId(each).includes('{"$binary":""}'));
  const property = fc.property(known, known, (a, b) => expect(compareKeys(a, b)).toBe(indexedDB.cmp(a, b)));
  fc.assert(property, { seed: 1, numRuns: 1000 });
});
