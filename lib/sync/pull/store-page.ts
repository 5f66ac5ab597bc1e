import { mayHaveChangesIn, oldestChangeOf, saveChange } from '../../outbox/changes.js';
import { dropHeldCopy, heldCopiesOf, holdCopy, holdsAnyCopy } from '../../outbox/held-copies.js';
import { knownCopyOf } from '../../outbox/pending-change.js';
import type { OutboxTransaction } from '../../outbox/transaction.js';
import { documentId } from '../../protocol/change.js';
import { isTombstone } from '../../protocol/documents.js';
import { keyId } from '../../protocol/keys.js';
import { isEqual } from '../../protocol/values.js';
import { numbered } from '../documents/local-versions.js';
import { storePulledCopy } from '../documents/store-copy.js';
import { releaseId } from '../ids/key-map.js';
import type { Leadership } from '../leader/leadership.js';
import type { News } from './news.js';
import { rowsOf, type Pulled, type Row } from './rows.js';
import { storeHeldCopies } from './unique-clashes.js';

export interface Page {
  storeName: string;
  documents: Pulled[];
  isLast: boolean;
  news: News;
  /** Stores, with the page, how far the pull has come. It gets the keys that the page lists. */
  saveProgress?(tx: OutboxTransaction, keys: IDBValidKey[]): Promise<void>;
}

export interface StoredPage {
  keys: IDBValidKey[];
  /** The page's documents as the app sees them. */
  copies: unknown[];
  /** Each of its copies is its row now. */
  isApplied: boolean;
  /** Another poll would free a held copy. */
  copyAwaitsPoll: boolean;
  /** Names a held copy that a unique index keeps out. Only the last page tries those. */
  clash?: Error;
}

/** A row of the page, or a copy that an earlier page left held. */
interface Candidate extends Row {
  wasHeld: boolean;
}

/**
 * - `free`: nothing keeps it from becoming the row.
 * - `unchanged`: it is the row already.
 * - `pending`: the document has changes.
 * - `overtaken`: news of it came after the page was asked for.
 */
interface Reviewed extends Candidate {
  state: 'free' | 'unchanged' | 'pending' | 'overtaken';
}

/** At the end of a poll, what is still held is the backend's newest copy, or a later page would have replaced it. */
async function candidatesOf(
  tx: OutboxTransaction,
  { storeName, isLast }: Page,
  rows: Row[],
): Promise<Candidate[]> {
  const held = isLast && (await holdsAnyCopy(tx)) ? await heldCopiesOf(tx, storeName) : [];
  const candidates = new Map<string, Candidate>();
  for (const row of held) candidates.set(keyId(row.key), { ...row, storeName, wasHeld: true });
  for (const row of rows) candidates.set(keyId(row.key), { ...row, wasHeld: false });
  return [...candidates.values()];
}

/** Finds whether a copy can become its row, and holds it if not. */
async function review(
  { settings }: Leadership,
  tx: OutboxTransaction,
  candidate: Candidate,
  news: News,
  mayBePending: boolean,
): Promise<Reviewed> {
  const { storeName, key, wasHeld } = candidate;
  const { unversioned } = settings.backend;
  const pending = mayBePending ? await oldestChangeOf(tx, candidate) : undefined;
  const isOvertaken = news.has(documentId(storeName, key));

  if (pending) {
    const copy = numbered(settings, candidate.copy, knownCopyOf(pending));
    // Without versions, no later page need correct a held copy that the answer to the change outdates. The change
    // carries the copy instead. That of a create is held too, as it shows that a lost request took effect.
    const isHeld = !unversioned || pending.operation === 'add';
    if (!wasHeld) await (isHeld ? holdCopy(tx, candidate, copy) : dropHeldCopy(tx, candidate));
    if (!isOvertaken && !isEqual(pending.pulledCopy, copy))
      await saveChange(tx, { ...pending, pulledCopy: copy });
    return { ...candidate, state: 'pending' };
  }
  if (isOvertaken) {
    // A backend without versions lists the document again, if it still has it.
    if (!wasHeld && !unversioned) await holdCopy(tx, candidate, candidate.copy);
    return { ...candidate, state: 'overtaken' };
  }
  if (!unversioned) return { ...candidate, state: 'free' };
  const row: unknown = await tx.idb.objectStore(storeName).get(key);
  const copy = numbered(settings, candidate.copy, row);
  return { ...candidate, copy, state: isEqual(copy, row) ? 'unchanged' : 'free' };
}

async function applyCopies(
  { settings }: Leadership,
  tx: OutboxTransaction,
  reviewed: Reviewed[],
): Promise<{ isAnyRefused: boolean; clash?: Error }> {
  const free = reviewed.filter(({ state }) => state === 'free');
  const fresh = free.filter(({ wasHeld }) => !wasHeld);
  const unchanged = reviewed.filter(({ state }) => state === 'unchanged');
  if (await holdsAnyCopy(tx)) await Promise.all([...fresh, ...unchanged].map((row) => dropHeldCopy(tx, row)));
  if (settings.backend.assignsIds)
    await Promise.all(free.filter(({ copy }) => isTombstone(copy)).map((row) => releaseId(tx, row)));

  const results = await Promise.all(fresh.map((row) => storePulledCopy(settings, tx, row, row.copy)));
  // Held copies last, since the page may have moved a row out of their way.
  const clash = await storeHeldCopies(
    settings,
    tx,
    free.filter(({ wasHeld }) => wasHeld),
  );
  return { isAnyRefused: results.some(({ refusal }) => refusal), clash };
}

/** Stores a page and the pull's progress in one transaction. */
export const storePage = (leader: Leadership, page: Page): Promise<StoredPage> =>
  leader.write([page.storeName], async (tx) => {
    const listed = await rowsOf(leader, tx, page.storeName, page.documents, page.news);
    const keys = listed.map(({ key }) => key);
    const rows = listed.filter(({ copy }) => copy !== undefined);
    // One read for the page spares one for each row in the usual case.
    const [mayBePending, candidates] = await Promise.all([
      mayHaveChangesIn(tx, page.storeName),
      candidatesOf(tx, page, rows),
      page.saveProgress?.(tx, keys),
    ]);

    const reviewed = await Promise.all(
      candidates.map((candidate) => review(leader, tx, candidate, page.news, mayBePending)),
    );
    const { isAnyRefused, clash } = await applyCopies(leader, tx, reviewed);
    const states = new Set(reviewed.map(({ state }) => state));
    const copyAwaitsPoll = isAnyRefused || states.has('overtaken');
    const isApplied = !copyAwaitsPoll && !clash && !states.has('pending');
    return { keys, copies: rows.map(({ copy }) => copy), isApplied, copyAwaitsPoll, clash };
  });
