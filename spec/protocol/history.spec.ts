import fc from 'fast-check';
import { originOf, withEdit, type History } from '../../lib/protocol/history.js';

/** The history of a document that went through these states, at the versions 1, 2 and so on. */
const historyOf = (states) =>
  states
    .slice(1)
    .reduce(
      (history, state, i) => withEdit(history, 0, { version: i + 2, rowVersion: i + 1 }, states[i], state),
      [] as History,
    );

const state = fc.dictionary(fc.constantFrom('a', 'b', 'c'), fc.nat(3), { noNullPrototype: true });

it('gives back the state at any version', () =>
  fc.assert(
    fc.property(fc.array(state, { minLength: 2 }), (states) => {
      const row = states.at(-1)!;
      states.forEach((expected, i) => {
        const origin = originOf({ version: i + 1 }, row, historyOf(states));
        expect(origin.is === 'outdated' ? origin.base : row).toEqual(expected);
      });
    }),
    { seed: 1 },
  ));

it.each([
  ['many edits', 1000, 1],
  ['large edits', 50, 20_000],
])(
  'stays bounded under %s, exact for the oldest and the newest, and never guesses in between',
  (_name, count, size) => {
    const states = Array.from({ length: count }, (_, i) => ({
      text: `${i}`.padEnd(size),
      [`field${i % 7}`]: i,
    }));
    const history = historyOf(states);
    expect(JSON.stringify(history).length).toBeLessThan(260_000);
    expect(history.length).toBeLessThanOrEqual(100);
    const baseAt = (version) => (originOf({ version }, states.at(-1), history) as any).base;
    expect([baseAt(1), baseAt(5), baseAt(count - 1)]).toEqual([states[0], undefined, states.at(-2)]);
  },
);

it.each([
  [9, 10],
  ['9', '10'],
  ['2030-01-01T00:00:01Z', '2030-01-01T00:00:01.5Z'],
  ['2030-01-01T00:00:01.000001Z', '2030-01-01T00:00:01.000002Z'],
  ['Wed, 02 Jan 2030 00:00:00 GMT', 'Fri, 04 Jan 2030 00:00:00 GMT'],
])('knows by the stamp %j that an object with a high version has missed %j', (earlier, stamp) => {
  const history = withEdit([], 0, { version: 2, stamp, rowVersion: 1 }, { a: 1 }, { a: 2 });
  expect(originOf({ version: 5, stamp: earlier }, { a: 2 }, history).is).toBe('outdated');
  expect(originOf({ version: 5, stamp }, { a: 2 }, history).is).toBe('row');
});
