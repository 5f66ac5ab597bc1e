import type { Viewed } from '../../backend/backend.js';
import { oldestChangeOf, saveChange } from '../../outbox/changes.js';
import { readComputedMark } from '../../outbox/computed-marks.js';
import { readCursor } from '../../outbox/cursors.js';
import { readHeldCopy } from '../../outbox/held-copies.js';
import { newestCopyOf } from '../../outbox/pending-change.js';
import type { OutboxTransaction } from '../../outbox/transaction.js';
import { documentId } from '../../protocol/change.js';
import { isTombstone, stampOf } from '../../protocol/documents.js';
import { isFields } from '../../protocol/values.js';
import type { LiveTransaction } from '../../protocol/wire.js';
import { codecOf } from '../documents/codec.js';
import { noteCopySeen } from '../documents/lost-copies.js';
import { storePulledCopy } from '../documents/store-copy.js';
import { noteView } from '../documents/view-changes.js';
import type { Leadership, Write } from '../leader/leadership.js';
import { advance, type Advance } from './advance.js';

/** A transaction of the live feed, with its key in IndexedDB's form and the view of its connection. */
export type Announced = Omit<LiveTransaction, 'key'> & Viewed & { key: IDBValidKey };

const later = (a: string, b: string): string => (a > b ? a : b);

async function storeIfNews(
  leader: Leadership,
  tx: OutboxTransaction,
  announced: Announced,
): Promise<Advance> {
  const { store: storeName, key } = announced;
  const document = { storeName, key };
  const [pending, row, held, cursor, computedMark] = await Promise.all([
    oldestChangeOf(tx, document),
    tx.idb.objectStore(storeName).get(key),
    readHeldCopy(tx, document),
    readCursor(tx, storeName),
    readComputedMark(tx, storeName),
  ]);
  if (computedMark !== undefined) return { is: 'old-news' };

  const seenUpTo = later(stampOf(cursor), isTombstone(held) ? stampOf(held) : '');
  const result = advance(pending ? newestCopyOf(pending) : row, seenUpTo, announced);
  if (result.is !== 'news') return result;

  const copy = codecOf(leader, document).decode(result.copy);
  leader.signals.news$.next(documentId(storeName, key));
  await Promise.all([
    noteCopySeen(leader, tx, storeName, copy),
    noteView(leader, tx, storeName, announced.view),
  ]);
  // Pending edits stay in the row. They meet this copy when they are pushed.
  if (pending) await saveChange(tx, { ...pending, pulledCopy: copy });
  else await storePulledCopy(leader.settings, tx, document, copy);
  return result;
}

/** Applies one transaction. The cursor stays, so the next poll still brings whatever the feed lost. */
export async function applyTransaction(
  leader: Leadership,
  write: Write,
  announced: Announced,
): Promise<void> {
  const { store: storeName, key } = announced;
  const result = await write([storeName], (tx) => storeIfNews(leader, tx, announced));
  if (result.is !== 'gap') return;
  if (!leader.settings.backend.get) return leader.signals.pollWanted$.next(storeName);

  leader.report.event({ type: 'refetched', storeName, key });
  const fetched = await leader.backend.get({ storeName, keyPath: leader.idPathOf(storeName), id: key });
  // If it is gone by now, its delete is still to come.
  if (!isFields(fetched)) return;
  const whole: Announced = {
    ...announced,
    operation: 'add',
    updatedAt: stampOf(fetched),
    patch: { set: fetched, unset: [] },
  };
  await write([storeName], (tx) => storeIfNews(leader, tx, whole));
}
