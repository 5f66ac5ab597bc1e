import type { PulledPage, PullRequest } from '../../backend/backend.js';
import { saveCheckpoint, storedCheckpoint, storedSeen } from '../../outbox/checkpoints.js';
import { storedCursor } from '../../outbox/cursors.js';
import { pulledParams, savePulledParams } from '../../outbox/pull-marks.js';
import { requestResync, storedResync, type Resync } from '../../outbox/resyncs.js';
import { oneReading, type Reader } from '../../outbox/transaction.js';
import { listLostCopies } from '../documents/lost-copies.js';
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
async function storedPosition(db: Reader, storeName: string): Promise<Position> {
  const [cursor, checkpoint, seen] = await Promise.all([
    storedCursor(db, storeName),
    storedCheckpoint(db, storeName),
    storedSeen(db, storeName),
  ]);
  return checkpoint === undefined ? { cursor } : { cursor, checkpoint, seen };
}

/** Does what a page with `resync` asks for. */
export async function obeyResync(
  leader: Leadership,
  storeName: string,
  { resync }: PulledPage,
): Promise<void> {
  leader.signals.resyncAsked$.next();
  await leader.write([storeName], async (tx) => {
    await listLostCopies(tx, storeName, resync?.lost);
    await requestResync(tx, storeName);
  });
}

/**
 * A store's first checkpoint says nothing of the copies that came before it outside pages, which the device may no
 * longer see. If there are any, this asks for a resync, and resolves to true.
 */
export async function resyncIfUnvouched(
  leader: Leadership,
  storeName: string,
  { checkpoint, position }: PulledPage & { position: Position },
): Promise<boolean> {
  const isFirstCheckpoint = checkpoint !== undefined && position.checkpoint === undefined;
  if (!isFirstCheckpoint || (await storedSeen(leader.db, storeName)).length === 0) return false;
  leader.signals.resyncAsked$.next();
  await leader.write([], (tx) =>
    Promise.all([saveCheckpoint(tx, storeName, checkpoint), requestResync(tx, storeName)]),
  );
  return true;
}

/**
 * A pass from the start would replace the copies that the backend has lost, and never hear of that. So once its
 * first page has come, this asks from the old position. That page's checkpoint tells of any later restore.
 */
export async function askWhatIsLost(leader: Leadership, storeName: string): Promise<Pick<Position, 'seen'>> {
  const position = await storedPosition(oneReading(leader.db), storeName);
  if (position.checkpoint === undefined) return {};
  const { resync } = await leader.backend.pull(requestFor(leader, storeName, position));
  if (resync) {
    leader.signals.resyncAsked$.next();
    await leader.write([storeName], (tx) => listLostCopies(tx, storeName, resync.lost));
  }
  return { seen: position.seen };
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
