import { forgetSeen, saveCheckpoint } from '../../outbox/checkpoints.js';
import { saveCursor } from '../../outbox/cursors.js';
import { advanceResync } from '../../outbox/resyncs.js';
import type { OutboxTransaction } from '../../outbox/transaction.js';
import { saveView } from '../../outbox/views.js';
import { noteView } from '../documents/view-changes.js';
import type { Leadership } from '../leader/leadership.js';
import { announcePage } from './announce-page.js';
import type { AppliedPages } from './applied-pages.js';
import { endListing } from './end-listing.js';
import { collectNews } from './news.js';
import { pagesOf, type FetchedPage } from './pages.js';
import type { Poll, PollResult } from './poll-state.js';
import { startOfPoll } from './position.js';
import { askWhatIsLost, obeyResync, resyncIfUnvouched } from './restores.js';
import { identify } from './rows.js';
import { storePage } from './store-page.js';

async function saveProgress(
  leader: Leadership,
  tx: OutboxTransaction,
  poll: Poll,
  { cursor, checkpoint, position, view }: FetchedPage,
  keys: IDBValidKey[],
): Promise<void> {
  const { storeName, resync, pass } = poll;
  // The backend's pass is stored only when it has ended.
  if (pass) return;
  // Also in a resync, which may be replaced: only this checkpoint stands for the stamps that are forgotten here.
  if (checkpoint !== position.checkpoint) await saveCheckpoint(tx, storeName, checkpoint);
  await forgetSeen(tx, storeName, position.seen ?? []);
  if (resync) {
    if (view !== undefined) await saveView(tx, storeName, view);
    poll.resync = { ...resync, cursor: cursor ?? resync.cursor, checkpoint, pages: resync.pages + 1 };
    return advanceResync(tx, storeName, poll.resync, keys);
  }
  await noteView(leader, tx, storeName, view);
  if (cursor !== undefined) await saveCursor(tx, storeName, cursor);
}

async function takePage(leader: Leadership, poll: Poll, page: FetchedPage): Promise<PollResult> {
  const { storeName, applied } = poll;
  const { fingerprint, news, hasMore = false } = page;
  for (const message of page.warnings ?? []) leader.report.event({ type: 'warning', storeName, message });
  if (page.beginsPass) poll.pass = { keys: [], fingerprints: [] };
  poll.pass?.fingerprints.push(fingerprint);

  const knownKeys = poll.pass && applied.keysOf(fingerprint);
  if (knownKeys) {
    poll.pass?.keys.push(knownKeys);
    announcePage(leader, storeName, [], hasMore);
    return {};
  }
  const stored = await storePage(leader, {
    storeName,
    documents: identify(leader, storeName, page.documents),
    isLast: !hasMore,
    news,
    saveProgress: (tx, keys) => saveProgress(leader, tx, poll, page, keys),
  });
  poll.pass?.keys.push(stored.keys);
  if (stored.isApplied) applied.add(fingerprint, stored.keys);
  announcePage(leader, storeName, stored.copies, hasMore);
  return stored;
}

/** Runs one poll. Resolves to `undefined` if the backend has asked for a resync instead. */
async function pollOnce(
  leader: Leadership,
  storeName: string,
  applied: AppliedPages,
): Promise<PollResult | undefined> {
  const { position, resync, seenBefore } = await startOfPoll(leader, storeName);
  const news = collectNews(leader.signals);
  const poll: Poll = { storeName, applied, resync, start: position.cursor, news };
  applied.beginPoll();
  try {
    const result: PollResult = {};
    let lastCursor: unknown;
    for await (const page of pagesOf(leader, storeName, position)) {
      leader.givesCheckpoints.set(storeName, page.checkpoint !== undefined);
      if (page.resync) {
        await obeyResync(leader, storeName, page);
        return undefined;
      }
      if (!resync && (await resyncIfUnvouched(leader, storeName, page))) return undefined;
      const opensResync = poll.resync?.pages === 0 && !poll.pass;
      if (opensResync) {
        await askWhatIsLost(leader, storeName, page);
        // This page's checkpoint does not stand for what was seen while it travelled.
        page.position = { ...page.position, seen: seenBefore };
      }
      const { copyAwaitsPoll, clash } = await takePage(leader, poll, page);
      // What an earlier page held, the last one has tried again. But a pass holds no copy that was overtaken.
      result.copyAwaitsPoll = copyAwaitsPoll || (poll.pass !== undefined && result.copyAwaitsPoll);
      result.clash = clash;
      lastCursor = page.cursor;
    }
    if (poll.resync || poll.pass) await endListing(leader, poll, lastCursor);
    return result;
  } finally {
    news.stop();
  }
}

/** Pulls a store up to date, page by page. */
export async function pollPages(
  leader: Leadership,
  storeName: string,
  applied: AppliedPages,
): Promise<PollResult> {
  const result = (await pollOnce(leader, storeName, applied)) ?? (await pollOnce(leader, storeName, applied));
  if (!result) throw new Error(`The backend asked for a resync of "${storeName}" in the middle of one`);
  return result;
}
