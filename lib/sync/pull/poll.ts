import { connectionOf } from '../../db/connection.js';
import { isMarkedComputed } from '../../outbox/computed-marks.js';
import { markPulled } from '../../outbox/pull-marks.js';
import type { Leadership } from '../leader/leadership.js';
import type { AppliedPages } from './applied-pages.js';
import { pollKeys } from './keyed-poll.js';
import { pollPages } from './paged-poll.js';
import type { PollResult } from './poll-state.js';

/** Pulls a store up to date. */
export async function poll(
  leader: Leadership,
  storeName: string,
  applied: AppliedPages,
): Promise<PollResult> {
  const { db, settings } = leader;
  // This tab or another may have made it a computed store by now.
  if (!connectionOf(db).isSynced(storeName) || (await isMarkedComputed(db, storeName))) return {};
  const keys = settings.withoutKeyPath[storeName];
  return keys ? pollKeys(leader, storeName, keys) : pollPages(leader, storeName, applied);
}

/** Notes that a poll has ended, for `whenPulled` and `lastSyncAt`. Never rejects. */
export async function notePolled({ write, settings }: Leadership, storeName: string): Promise<void> {
  try {
    await write([], (tx) => markPulled(tx, storeName, settings.scheduler.now()));
  } catch {
    // With the quota full, the poll has still succeeded, and a change may be waiting for that.
  }
}
