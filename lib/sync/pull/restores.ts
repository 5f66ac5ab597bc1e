// What a poll does where the backend gives checkpoints, and so can tell that the device's past is not its own.
import { baseOfLostCopy, LOST } from '../../document/retries.js';
import { loadDocument } from '../../outbox/documents.js';
import { RECORDS } from '../../outbox/records.js';
import { newRejectedId, setRejected } from '../../outbox/rejected.js';
import { requestResync } from '../../outbox/resyncs.js';
import { readSeen } from '../../outbox/seen.js';
import { reading, type OutboxReading, type OutboxTransaction } from '../../outbox/transaction.js';
import { documentId, type Change } from '../../protocol/change.js';
import { stampOf } from '../../protocol/documents.js';
import { isLost } from '../../protocol/seen.js';
import type { LostRange } from '../../protocol/wire.js';
import type { Position } from '../leader/backend-calls.js';
import type { Leadership } from '../leader/leadership.js';
import type { FetchedPage } from './pages.js';

type Uses = Pick<Leadership, 'db' | 'backend' | 'signals' | 'write'>;

/** Where the last poll that was no resync ended, and what the device has seen since. */
export async function readPosition(
  tx: OutboxReading,
  storeName: string,
): Promise<Position & Required<Pick<Position, 'seen'>>> {
  const [cursor, checkpoint, seen] = await Promise.all([
    RECORDS.cursor.get(tx, storeName),
    RECORDS.checkpoint.get(tx, storeName),
    readSeen(tx, storeName),
  ]);
  return { cursor, checkpoint, seen };
}

/**
 * Asks for a resync if a page says so, and resolves to whether it has. So it does for a store's first checkpoint,
 * which says nothing of the copies that came before it outside pages, and that the device may no longer see.
 */
export async function resyncIfDue(
  uses: Uses,
  storeName: string,
  page: FetchedPage,
  isResyncing: boolean,
): Promise<boolean> {
  const isFirstCheckpoint =
    !isResyncing && page.checkpoint !== undefined && page.position.checkpoint === undefined;
  const isDue =
    page.resync || (isFirstCheckpoint && (await reading(uses.db, (tx) => readSeen(tx, storeName))).length);
  if (!isDue) return false;
  uses.signals.resyncAsked$.next();
  await uses.write([storeName], async (tx) => {
    if (page.resync) await listLostCopies(tx, storeName, page.resync.lost);
    else await RECORDS.checkpoint.set(tx, [storeName], page.checkpoint);
    await requestResync(tx, storeName);
  });
  return true;
}

/**
 * A pass from the start would replace the copies that the backend has lost, and never hear of that. So once its
 * first page has come, this asks from the old position. That page's checkpoint tells of any later restore.
 */
export async function askWhatIsLost(uses: Uses, storeName: string, firstPage: FetchedPage): Promise<void> {
  const stored = await reading(uses.db, (tx) => readPosition(tx, storeName));
  // A device can hold copies before it has a checkpoint: those of its own writes, or those from an older server.
  const hasPast = stored.checkpoint !== undefined || stored.cursor !== undefined || stored.seen.length > 0;
  const checkpoint = stored.checkpoint ?? firstPage.checkpoint;
  if (!hasPast || checkpoint === undefined) return;

  const { resync } = await uses.backend.pull(storeName, { ...stored, checkpoint });
  if (!resync) return;
  uses.signals.resyncAsked$.next();
  await uses.write([storeName], (tx) => listLostCopies(tx, storeName, resync.lost));
}

/** Lists the rows whose copies the backend has lost as rejected changes, before a resync replaces them. */
async function listLostCopies(
  tx: OutboxTransaction,
  storeName: string,
  lost: LostRange[] = [],
): Promise<void> {
  if (lost.length === 0) return;
  const nameOf = ({ storeName, key, value }: Change): string =>
    `${documentId(storeName, key)} ${stampOf(value)}`;
  // A resync that is cut short may be told of the same loss again.
  const listed = new Set(
    (await RECORDS.rejected.getAll(tx)).filter(({ cause }) => cause.reason === 'lost').map(nameOf),
  );
  for await (const { key, value } of tx.idb.objectStore(storeName)) {
    const change: Change = { operation: 'put', storeName, key, value };
    if (!isLost(stampOf(value), lost) || listed.has(nameOf(change))) continue;
    const base = baseOfLostCopy(await loadDocument(tx, change, { changes: 1, ids: false }), lost);
    const id = await newRejectedId(tx, change);
    await setRejected(tx, id, { ...change, base, id, cause: LOST });
  }
}
