// What a poll does where the backend gives checkpoints, and so can tell that the device's past is not its own.
import type { PulledPage } from '../../backend/backend.js';
import { saveCheckpoint, storedSeen } from '../../outbox/checkpoints.js';
import { requestResync } from '../../outbox/resyncs.js';
import { oneReading } from '../../outbox/transaction.js';
import { listLostCopies } from '../documents/lost-copies.js';
import type { Leadership } from '../leader/leadership.js';
import { requestFor, storedPosition, type Position } from './position.js';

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
export async function askWhatIsLost(
  leader: Leadership,
  storeName: string,
  firstPage: PulledPage,
): Promise<void> {
  const stored = await storedPosition(oneReading(leader.db), storeName);
  // A device can hold copies before it has a checkpoint: those of its own writes, or those from an older server.
  const hasPast = stored.checkpoint !== undefined || stored.cursor !== undefined || stored.seen.length > 0;
  const checkpoint = stored.checkpoint ?? firstPage.checkpoint;
  if (!hasPast || checkpoint === undefined) return;

  const { resync } = await leader.backend.pull(requestFor(leader, storeName, { ...stored, checkpoint }));
  if (resync) {
    leader.signals.resyncAsked$.next();
    await leader.write([storeName], (tx) => listLostCopies(tx, storeName, resync.lost));
  }
}
