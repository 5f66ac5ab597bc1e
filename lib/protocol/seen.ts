import type { LostRange } from './wire.js';

/** The `updatedAt` of two copies that a device got outside pages, or twice that of one. It may have had others between. */
export type SeenSpan = [from: string, to: string];

/** Keeps a poll's URL short. */
const MAX_SPANS = 16;

/** Joins neighbours across all but the longest pauses, which are the most likely to hold a restart. */
function joinClosest(spans: SeenSpan[]): SeenSpan[] {
  const breaks = spans
    .slice(1)
    .map(([from], before) => ({
      at: before + 1,
      pause: Date.parse(from) - Date.parse(spans[before][1]) || 0,
    }))
    .sort((a, b) => b.pause - a.pause || b.at - a.at)
    .slice(0, MAX_SPANS - 1);
  const starts = [0, ...breaks.map(({ at }) => at).sort((a, b) => a - b)];
  return starts.map((start, i) => [spans[start][0], spans[(starts[i + 1] ?? spans.length) - 1][1]]);
}

/** The spans, in order, with more `updatedAt` stamps in them. */
export function withSeen(spans: SeenSpan[], stamps: string[]): SeenSpan[] {
  const isNew = (stamp: string): boolean => !spans.some(([from, to]) => from <= stamp && stamp <= to);
  const added = [...new Set(stamps)].filter(isNew).map((stamp): SeenSpan => [stamp, stamp]);
  const all = [...spans, ...added].sort(([a], [b]) => (a < b ? -1 : 1));
  return all.length > MAX_SPANS ? joinClosest(all) : all;
}

/** A value of a poll's parameter `seen`. */
export const seenParameter = ([from, to]: SeenSpan): string => (from === to ? from : `${from}/${to}`);

/** Whether the backend has lost the copy with this `updatedAt`. */
export const isLost = (updatedAt: string, lost: LostRange[]): boolean =>
  lost.some(({ after, upTo }) => after < updatedAt && updatedAt <= upTo);
