import fc from 'fast-check';
import { deepMerge } from '../../lib/index.js';

const name = fc.constantFrom('a', 'b', 'c', 'constructor');
const { document } = fc.letrec<any>((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    fc.integer({ min: 0, max: 2 }),
    fc.uniqueArray(name),
    fc.array(fc.nat(1), { maxLength: 2 }),
    tie('document'),
    fc.uniqueArray(fc.record({ id: fc.nat(3), value: tie('value') }, { noNullPrototype: true }), {
      selector: ({ id }) => id,
      maxLength: 3,
    }),
  ),
  document: fc.dictionary(name, tie('value'), { maxKeys: 3, noNullPrototype: true }),
}));
const holds = (...args: any[]) => fc.assert((fc.property as any)(...args), { seed: 1, numRuns: 500 });

/** Every leaf by its path, whatever the order of lists. */
function leaves(value, path = ''): [string, unknown][] {
  if (typeof value !== 'object' || (Array.isArray(value) && typeof value[0] === 'number'))
    return [[path, `${value}`]];
  const parts = Array.isArray(value) ? value.map((item) => [item.id ?? item, item]) : Object.entries(value);
  return parts.flatMap(([step, part]) => leaves(part, path ? `${path}.${step}` : `${step}`));
}

it('gives the side that changed when the other did not, and either when they agree', () =>
  holds(document, document, (base, edited) => {
    for (const [local, remote] of [
      [edited, base],
      [base, edited],
      [edited, edited],
    ]) {
      expect(deepMerge({ base, local, remote })).toEqual({ value: edited, clashes: [] });
    }
  }));

it('keeps every local edit, and every remote one outside the clashes, and invents nothing', () =>
  holds(document, document, document, (base, local, remote) => {
    const { value, clashes } = deepMerge({ base, local, remote });
    const [was, mine, theirs, merged] = [base, local, remote, value].map((side) => new Map(leaves(side)));
    const isClash = (path) => clashes.some((clash) => `${path}.`.startsWith(`${clash}.`));
    for (const [path, leaf] of mine) if (was.get(path) !== leaf) expect(merged.get(path)).toBe(leaf);
    for (const [path, leaf] of theirs)
      if (was.get(path) !== leaf && !isClash(path)) expect(merged.get(path)).toBe(leaf);
    for (const [path, leaf] of merged) expect([mine.get(path), theirs.get(path)]).toContain(leaf);
  }));

it('finds the same clashes from both sides, and changes none of its arguments', () =>
  holds(document, document, document, (base, local, remote) => {
    const before = JSON.stringify([base, local, remote]);
    const { clashes } = deepMerge({ base, local, remote });
    expect(deepMerge({ base, local: remote, remote: local }).clashes.sort()).toEqual(clashes.sort());
    expect(JSON.stringify([base, local, remote])).toBe(before);
  }));

it.each<[string, unknown, unknown, unknown, unknown, string[]]>([
  ['strings as a set', ['a', 'b'], ['b', 'mine'], ['a', 'b', 'theirs'], ['b', 'mine', 'theirs'], []],
  ['a local order with a remote item', ['a', 'b'], ['b', 'a'], ['a', 'new', 'b'], ['b', 'a', 'new'], []],
  ['repeated strings as a whole', ['a'], ['a', 'a'], ['a', 'b'], ['a', 'a'], ['x']],
  ['numbers as a whole', [1], [1, 2], [1, 3], [1, 2], ['x']],
  ['dates as a whole', new Date(0), new Date(1), new Date(2), new Date(1), ['x']],
  [
    'an item that was edited here and removed there',
    [{ id: 1 }],
    [{ id: 1, done: true }],
    [],
    [{ id: 1, done: true }],
    ['x.1'],
  ],
  ['an object that both added', undefined, { a: 1 }, { b: 1 }, { a: 1, b: 1 }, []],
])('merges %s', (_name, base, local, remote, value, clashes) => {
  const sides = {
    base: { x: base, version: 1 },
    local: { x: local, version: 2 },
    remote: { x: remote, version: 3 },
  };
  expect(deepMerge(sides)).toEqual({ value: { x: value, version: 2 }, clashes });
});

it('treats __proto__ as an ordinary field', () => {
  const { value } = deepMerge({
    base: {},
    local: { a: 1 },
    remote: JSON.parse('{"__proto__":{"admin":true}}'),
  });
  expect([value.admin, Object.keys(value)]).toEqual([undefined, ['__proto__', 'a']]);
});
