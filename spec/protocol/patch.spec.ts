import fc from 'fast-check';
import { applyPatch, diff } from '../../lib/protocol/patch.js';

const name = fc.constantFrom('a', 'b', 'c', '__proto__', 'constructor');
const fields = fc.array(fc.tuple(name, fc.jsonValue({ maxDepth: 1 }))).map(Object.fromEntries);
const text = (value) => JSON.stringify(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)));

it('turns any document into any other, whatever its fields are called', () => {
  const property = fc.property(fields, fields, (before, after) => {
    const patched = applyPatch(before, JSON.parse(JSON.stringify(diff(before, after))));
    expect(text(patched)).toBe(text(after));
    expect(Object.getPrototypeOf(patched)).toBe(Object.prototype);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

it('holds only what changed', () => {
  const patch = diff({ same: { x: [1] }, changed: 1, gone: 1 }, { same: { x: [1] }, changed: null });
  expect(patch).toEqual({ set: { changed: null }, unset: ['gone'] });
});
