import { saveCheckpoint } from '../../outbox/checkpoints.js';
import { saveCursor } from '../../outbox/cursors.js';
import { endResync, isCurrentResync, listedByResync, storedResync } from '../../outbox/resyncs.js';
import { isEqual } from '../../protocol/values.js';
import type { Leadership } from '../leader/leadership.js';
import type { Poll } from './poll-state.js';
import { sweepAfterCursor, sweepAfterList } from './sweep.js';

async function removeUnlisted(leader: Leadership, { storeName, applied, news, pass }: Poll): Promise<void> {
  if (!pass) {
    const listedKeys = await listedByResync(leader.db, storeName);
    return sweepAfterCursor(leader, { storeName, news, listedKeys });
  }
  const wholeList = pass.fingerprints.includes(undefined) ? undefined : JSON.stringify(pass.fingerprints);
  if (applied.keysOf(wholeList)) return;
  const { isExact } = await sweepAfterList(leader, { storeName, news, listedKeys: pass.keys.flat() });
  if (isExact) applied.add(wholeList, []);
}

/** Ends a poll that has listed all of a store's documents. */
export async function endListing(leader: Leadership, poll: Poll, lastCursor: unknown): Promise<void> {
  const { storeName, resync, pass, start } = poll;
  // If a later resync has taken its place, what this one listed is gone.
  if (resync && (await storedResync(leader.db, storeName))?.id !== resync.id) return;
  await removeUnlisted(leader, poll);

  if (resync) {
    await leader.write([], async (tx) => {
      if (!(await isCurrentResync(tx, storeName, resync))) return;
      await Promise.all([
        endResync(tx, storeName),
        saveCursor(tx, storeName, pass ? lastCursor : resync.cursor),
        saveCheckpoint(tx, storeName, resync.checkpoint),
      ]);
    });
  } else if (lastCursor !== undefined && !isEqual(lastCursor, start)) {
    await leader.write([], (tx) => saveCursor(tx, storeName, lastCursor));
  }
}
