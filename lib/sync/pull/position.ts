import type { PullRequest } from '../../backend/backend.js';
import { storedCheckpoint, storedSeen } from '../../outbox/checkpoints.js';
import { storedCursor } from '../../outbox/cursors.js';
import { pulledParams, savePulledParams } from '../../outbox/pull-marks.js';
import { requestResync, storedResync, type Resync } from '../../outbox/resyncs.js';
import { oneReading, type Reader } from '../../outbox/transaction.js';
import type { Leadership } from '../leader/leadership.js';

/** What a request for a page says of how far the device has come. */
export type Position = Pick<PullRequest, 'cursor' | 'checkpoint' | 'seen'>;

export const START: Position = { cursor: undefined };

export const requestFor = (leader: Leadership, storeName: string, position: Position): PullRequest => ({
  storeName,
  keyPath: leader.idPathOf(storeName),
  params: leader.settings.storeOf(storeName).params,
  ...position,
});

/** Where the last poll that was no resync ended. */
export async function storedPosition(db: Reader, storeName: string): Promise<Position> {
  const [cursor, checkpoint, seen] = await Promise.all([
    storedCursor(db, storeName),
    storedCheckpoint(db, storeName),
    storedSeen(db, storeName),
  ]);
  return checkpoint === undefined ? { cursor } : { cursor, checkpoint, seen };
}

/** Finds where a poll begins: where the last one ended, or where a resync stands. */
export async function startOfPoll(
  leader: Leadership,
  storeName: string,
): Promise<{ position: Position; resync?: Resync }> {
  const { db, settings, write } = leader;
  const reading = oneReading(db);
  const [position, pulledWith, wanted] = await Promise.all([
    storedPosition(reading, storeName),
    pulledParams(reading, storeName),
    storedResync(reading, storeName),
  ]);
  if (position.checkpoint !== undefined) leader.givesCheckpoints.set(storeName, true);

  // Other `params` select other documents, also older ones than the cursor.
  const params = JSON.stringify(settings.storeOf(storeName).params) ?? '';
  let resync = wanted;
  if (params !== pulledWith) {
    await write([], (tx) =>
      Promise.all([savePulledParams(tx, storeName, params), requestResync(tx, storeName)]),
    );
    resync = await storedResync(db, storeName);
  }
  return resync
    ? { resync, position: { cursor: resync.cursor, checkpoint: resync.checkpoint } }
    : { position };
}
