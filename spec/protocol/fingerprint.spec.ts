import fc from 'fast-check';
import { fingerprintOf } from '../../lib/protocol/fingerprint.js';

it('changes with any character, the last ones too', () => {
  const text = fc.string({ unit: 'grapheme' });
  fc.assert(
    fc.property(text, text, (before, after) => {
      expect(fingerprintOf(`${before}0${after}`)).not.toBe(fingerprintOf(`${before}1${after}`));
    }),
    { seed: 1 },
  );
});

it('tells apart all the ways to tick 14 boxes', () => {
  const pages = Array.from({ length: 2 ** 14 }, (_, ticks) =>
    [...ticks.toString(2).padStart(14, '0')].join('},{'),
  );
  expect(new Set(pages.map(fingerprintOf)).size).toBe(pages.length);
});
