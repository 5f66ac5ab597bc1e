import type { PullRequest } from '../../backend/backend.js';
import { storedCheckpoint, storedSeen } from '../../outbox/checkpoints.js';
import { storedCursor } from '../../outbox/cursors.js';
import { pulledParams, savePulledParams } from '../../outbox/pull-marks.js';
import { requestResync, storedResync, type Resync } from '../../outbox/resyncs.js';
import { oneReading, type Reader } from '../../outbox/transaction.js';
import type { SeenSpan } from '../../protocol/seen.js';
import type { Leadership } from '../leader/leadership.js';

/** What a request for a page says of how far the device has come. */
export type Position = Pick<PullRequest, 'cursor' | 'checkpoint' | 'seen'>;

interface StoredPosition extends Position {
  seen: SeenSpan[];
}

interface Start {
  position: Position;
  resync?: Resync;
  /** The whole seen list, also where `position` does not tell it. */
  seenBefore: SeenSpan[];
}

export const START: Position = { cursor: undefined };

export const requestFor = (leader: Leadership, storeName: string, position: Position): PullRequest => ({
  storeName,
  keyPath: leader.idPathOf(storeName),
  params: leader.settings.storeOf(storeName).params,
  ...position,
});

/** Where the last poll that was no resync ended, and what the device has seen since. */
export async function storedPosition(db: Reader, storeName: string): Promise<StoredPosition> {
  const [cursor, checkpoint, seen] = await Promise.all([
    storedCursor(db, storeName),
    storedCheckpoint(db, storeName),
    storedSeen(db, storeName),
  ]);
  return { cursor, checkpoint, seen };
}

/** Finds where a poll begins: where the last one ended, or where a resync stands. */
export async function startOfPoll(leader: Leadership, storeName: string): Promise<Start> {
  const { db, settings, write } = leader;
  const reading = oneReading(db);
  const [stored, pulledWith, wanted] = await Promise.all([
    storedPosition(reading, storeName),
    pulledParams(reading, storeName),
    storedResync(reading, storeName),
  ]);
  if (stored.checkpoint !== undefined) leader.givesCheckpoints.set(storeName, true);

  // Other `params` select other documents, also older ones than the cursor.
  const params = JSON.stringify(settings.storeOf(storeName).params) ?? '';
  let resync = wanted;
  if (params !== pulledWith) {
    await write([], (tx) =>
      Promise.all([savePulledParams(tx, storeName, params), requestResync(tx, storeName)]),
    );
    resync = await storedResync(db, storeName);
  }
  const seenBefore = stored.seen;
  if (resync)
    return { resync, seenBefore, position: { cursor: resync.cursor, checkpoint: resync.checkpoint } };
  return { seenBefore, position: stored.checkpoint === undefined ? { cursor: stored.cursor } : stored };
}
