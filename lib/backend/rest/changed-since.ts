import { isFields } from '../../protocol/values.js';
import type { ChangedSince } from './options.js';

/** A value of `changedSince.field`, as the API wrote it. The device's clock plays no part. */
type Stamp = string | number;

/** What the polls of a store have seen so far. It is part of the cursor. */
export interface Progress {
  /** Where the current poll asks from. Without it, the poll is a pass over the whole list. */
  since?: Stamp;
  /** Where the next poll will ask from: the newest stamp that was seen before this poll could miss anything. */
  nextSince?: Stamp;
  newest?: Stamp;
  /** The polls that have ended since the last pass began. */
  polls?: number;
}

const DEFAULT_PASS_EVERY = 10;

/** A write gets its timestamp some time before it commits. */
const COMMIT_DELAY = 5000;
const TIMESTAMP_WITH_ZONE = /^\d{4}-\d\d-\d\dT[\d:.]+(Z|[+-]\d\d:\d\d)$/;

/** A number that orders stamps, or `NaN` for what is none. As text, timestamps of two zones would sort wrongly. */
function rankOf(stamp: unknown): number {
  if (typeof stamp === 'number') return stamp;
  if (typeof stamp !== 'string') return NaN;
  return /^\d+(\.\d+)?$/.test(stamp) ? Number(stamp) : Date.parse(stamp);
}

function newestOf(stamps: unknown[]): Stamp | undefined {
  let newest: Stamp | undefined;
  let highest = -Infinity;
  for (const stamp of stamps) {
    const rank = rankOf(stamp);
    if (rank > highest) [newest, highest] = [stamp as Stamp, rank];
  }
  return newest;
}

/** The query that asks for what changed from `since` on. */
export function queryFor(since: Stamp, { param, format = String }: ChangedSince): Record<string, string> {
  const isTimestamp = typeof since === 'string' && TIMESTAMP_WITH_ZONE.test(since);
  return { [param]: format(isTimestamp ? new Date(Date.parse(since) - COMMIT_DELAY).toISOString() : since) };
}

/** The progress after one more page of a poll. */
export function afterPage(progress: Progress, rows: unknown[], { field }: ChangedSince): Progress {
  const newest = newestOf([progress.newest, ...rows.map((row) => isFields(row) && row[field])]);
  // A row of this page may change while later pages are read, so their stamps are too new to ask from.
  return { ...progress, newest, nextSince: progress.nextSince ?? newest };
}

/** The progress that the next poll starts with. Each poll thus overlaps the one before. */
export function afterPoll(progress: Progress, { passEvery = DEFAULT_PASS_EVERY }: ChangedSince): Progress {
  const polls = (progress.polls ?? 0) + 1;
  if (polls >= passEvery || progress.newest === undefined) return {};
  return { since: progress.nextSince, nextSince: progress.newest, newest: progress.newest, polls };
}
