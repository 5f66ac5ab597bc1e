import type { LostRange } from './wire.js';

/** The `updatedAt` of two copies that a device got outside pages, or twice that of one. It may have had others between. */
export type SeenSpan = [from: string, to: string];

/** Keeps a poll's URL short. */
const MAX_SPANS = 16;

/** Joins the two neighbours with the shortest pause between them, which is the least likely to hold a restart. */
function joinClosest(spans: SeenSpan[]): SeenSpan[] {
  const pauses = spans.slice(1).map(([from], index) => Date.parse(from) - Date.parse(spans[index][1]) || 0);
  const first = pauses.indexOf(Math.min(...pauses));
  return [...spans.slice(0, first), [spans[first][0], spans[first + 1][1]], ...spans.slice(first + 2)];
}

/** The spans, in order, with one more `updatedAt` in them. */
export function withSeen(spans: SeenSpan[], updatedAt: string): SeenSpan[] {
  const earlier = spans.filter(([, to]) => to < updatedAt);
  const later = spans.filter(([from]) => from > updatedAt);
  if (earlier.length + later.length < spans.length) return spans;
  const all: SeenSpan[] = [...earlier, [updatedAt, updatedAt], ...later];
  return all.length > MAX_SPANS ? joinClosest(all) : all;
}

/** A value of a poll's parameter `seen`. */
export const seenParameter = ([from, to]: SeenSpan): string => (from === to ? from : `${from}/${to}`);

/** Whether the backend has lost the copy with this `updatedAt`. */
export const isLost = (updatedAt: string, lost: LostRange[]): boolean =>
  lost.some(({ after, upTo }) => after < updatedAt && updatedAt <= upTo);
