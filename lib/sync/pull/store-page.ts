import { hasChangesIn, oldestChangeOf, saveChange } from '../../outbox/changes.js';
import { saveCursor } from '../../outbox/cursors.js';
import { dropHeldCopy, heldCopiesOf, holdCopy, holdsAnyCopy } from '../../outbox/held-copies.js';
import type { OutboxTransaction } from '../../outbox/transaction.js';
import { documentId } from '../../protocol/change.js';
import { withKey } from '../../protocol/documents.js';
import { isEqual } from '../../protocol/values.js';
import { storeCopy } from '../documents/store-copy.js';
import type { Leadership } from '../leader/leadership.js';
import type { News } from './news.js';

/** The backend's copy (or tombstone) of the document under a key. */
export interface Row {
  key: IDBValidKey;
  copy: unknown;
}

export interface Page {
  storeName: string;
  rows: Row[];
  cursor?: unknown;
  hasMore: boolean;
  news: News;
}

export interface PageResult {
  /** Another poll would free a held copy. */
  copyAwaitsPoll: boolean;
}

/** A row of the page, or a copy that an earlier page left held. */
interface Candidate extends Row {
  storeName: string;
  wasHeld: boolean;
}

/** `pending`: the document has changes. `overtaken`: news of it came after the page was asked for. */
type Obstacle = 'pending' | 'overtaken' | undefined;

/** At the end of a poll, what is still held is the backend's newest copy, or a later page would have replaced it. */
async function candidatesOf(tx: OutboxTransaction, { storeName, rows, hasMore }: Page): Promise<Candidate[]> {
  const held = !hasMore && (await holdsAnyCopy(tx)) ? await heldCopiesOf(tx, storeName) : [];
  const candidates = new Map<string, Candidate>();
  for (const row of held)
    candidates.set(documentId(storeName, row.key), { ...row, storeName, wasHeld: true });
  for (const row of rows)
    candidates.set(documentId(storeName, row.key), { ...row, storeName, wasHeld: false });
  return [...candidates.values()];
}

/** Holds a copy that cannot become its row yet, and says why. */
async function holdIfBlocked(
  tx: OutboxTransaction,
  candidate: Candidate,
  news: News,
  mayBePending: boolean,
): Promise<Obstacle> {
  const { storeName, key, wasHeld } = candidate;
  const pending = mayBePending ? await oldestChangeOf(tx, candidate) : undefined;
  const isOvertaken = news.has(documentId(storeName, key));
  if (!pending && !isOvertaken) return undefined;

  const copy = withKey(candidate.copy, tx.idb.objectStore(storeName).keyPath, key);
  if (!wasHeld) await holdCopy(tx, candidate, copy);
  if (!pending) return 'overtaken';
  if (!isOvertaken && !isEqual(pending.pulledCopy, copy))
    await saveChange(tx, { ...pending, pulledCopy: copy });
  return 'pending';
}

async function applyCopies(
  { report }: Leadership,
  tx: OutboxTransaction,
  free: Candidate[],
): Promise<PageResult> {
  const fresh = free.filter(({ wasHeld }) => !wasHeld);
  const held = free.filter(({ wasHeld }) => wasHeld);
  if (await holdsAnyCopy(tx)) await Promise.all(free.map((candidate) => dropHeldCopy(tx, candidate)));
  // Out of the way first, in case two documents swapped the values of a unique index.
  await Promise.all(held.map(({ storeName, key }) => tx.idb.objectStore(storeName).delete(key)));

  // Held copies last, since the page may move a row out of their way.
  const results = await Promise.all(fresh.map((candidate) => storeCopy(tx, candidate, candidate.copy)));
  for (const candidate of held) {
    const { refusal } = await storeCopy(tx, candidate, candidate.copy);
    if (refusal)
      report.failed(new Error(`Cannot store ${documentId(candidate.storeName, candidate.key)}: ${refusal}`));
  }
  return { copyAwaitsPoll: results.some(({ refusal }) => refusal) };
}

/** Stores a page and its cursor in one transaction. */
export function storePage(leader: Leadership, page: Page): Promise<PageResult> {
  const { storeName, cursor, news } = page;
  return leader.write([storeName], async (tx) => {
    // One read for the page spares one for each row in the usual case.
    const [mayBePending, candidates] = await Promise.all([
      hasChangesIn(tx, storeName),
      candidatesOf(tx, page),
      cursor === undefined ? undefined : saveCursor(tx, storeName, cursor),
    ]);
    const obstacles = await Promise.all(
      candidates.map((candidate) => holdIfBlocked(tx, candidate, news, mayBePending)),
    );
    const applied = await applyCopies(
      leader,
      tx,
      candidates.filter((_, i) => !obstacles[i]),
    );
    return { copyAwaitsPoll: applied.copyAwaitsPoll || obstacles.includes('overtaken') };
  });
}
