import fc from 'fast-check';
import { isLost, seenParameter, type SeenSpan, withSeen } from '../../lib/protocol/seen.js';

const at = (ms: number) => new Date(ms).toISOString();
const spansOf = (groups: number[][]) =>
  groups.reduce<SeenSpan[]>((spans, times) => withSeen(spans, times.map(at)), []);

it('covers every time that was seen, in few spans that are in order', () => {
  const property = fc.property(fc.array(fc.array(fc.nat(500)), { size: 'medium' }), (groups) => {
    const [spans, times] = [spansOf(groups), groups.flat()];
    expect(spans.length).toBeLessThanOrEqual(16);
    expect(spans.flat()).toEqual(spans.flat().sort());
    expect(times.map(at).filter((time) => !spans.some(([from, to]) => from <= time && time <= to))).toEqual(
      [],
    );
  });
  fc.assert(property, { seed: 1 });
});

it('leaves the pause of a restart uncovered, however many writes surround it', () => {
  const times = Array.from({ length: 1000 }, (_, n) => (n < 500 ? n : n + 300));
  for (const spans of [spansOf([times]), spansOf(times.map((time) => [time]))])
    expect(spans.filter(([from, to]) => from < at(600) && at(600) < to)).toEqual([]);
});

it('writes a span as one time or two', () => {
  expect([seenParameter(['a', 'a']), seenParameter(['a', 'b'])]).toEqual(['a', 'a/b']);
});

it('counts the end of a lost range in, and its start out', () => {
  const lost = [{ after: at(1), upTo: at(3) }];
  expect([1, 2, 3, 4].map((ms) => isLost(at(ms), lost))).toEqual([false, true, true, false]);
});
