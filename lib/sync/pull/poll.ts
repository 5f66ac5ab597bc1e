import { connectionOf } from '../../db/connection.js';
import { isMarkedComputed } from '../../outbox/computed-marks.js';
import { markPulled } from '../../outbox/pull-marks.js';
import type { Leadership } from '../leader/leadership.js';
import type { AppliedPages } from './applied-pages.js';
import { pollKeys } from './keyed-poll.js';
import { pollPages, type PollResult } from './paged-poll.js';

async function pullStore(leader: Leadership, storeName: string, applied: AppliedPages): Promise<PollResult> {
  const { db, settings } = leader;
  // This tab or another may have made it a computed store by now.
  if (!connectionOf(db).isSynced(storeName) || (await isMarkedComputed(db, storeName))) return {};
  const keys = settings.withoutKeyPath[storeName];
  return keys ? pollKeys(leader, storeName, keys) : pollPages(leader, storeName, applied);
}

/** Pulls a store up to date, and notes when. */
export async function poll(
  leader: Leadership,
  storeName: string,
  applied: AppliedPages,
): Promise<PollResult> {
  const result = await pullStore(leader, storeName, applied);
  try {
    await leader.write([], (tx) => markPulled(tx, storeName, leader.settings.scheduler.now()));
  } catch {
    // With the quota full, the poll has still succeeded, and a change may be waiting for that.
  }
  return result;
}
