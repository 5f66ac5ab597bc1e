import { Subscription } from 'rxjs';
import { saveCursor, storedCursor } from '../../outbox/cursors.js';
import { pulledParams, savePulledParams } from '../../outbox/pull-marks.js';
import {
  advanceResync,
  endResync,
  isCurrentResync,
  listedByResync,
  requestResync,
  storedResync,
  type Resync,
} from '../../outbox/resyncs.js';
import type { OutboxTransaction } from '../../outbox/transaction.js';
import { isEqual } from '../../protocol/values.js';
import type { Leadership } from '../leader/leadership.js';
import type { AppliedPages } from './applied-pages.js';
import { collectNews, type News } from './news.js';
import { pagesOf, type FetchedPage } from './pages.js';
import { identify } from './rows.js';
import { storePage, type StoredPage } from './store-page.js';
import { sweep } from './sweep.js';

/** What a poll leaves to be done or shown. */
export type PollResult = Partial<Pick<StoredPage, 'copyAwaitsPoll' | 'clash'>>;

/** One poll of a store. It pulls what is new, unless it is a resync or the backend begins a pass. */
interface Poll {
  storeName: string;
  applied: AppliedPages;
  start: unknown;
  resync?: Resync;
  news: News;
  /** The backend's pass, if it has begun one: what its pages listed, and their fingerprints. */
  pass?: { keys: IDBValidKey[][]; fingerprints: (string | undefined)[] };
}

export function announcePage(
  { report, tell, callbacks }: Leadership,
  storeName: string,
  entities: unknown[],
  hasMore: boolean,
): void {
  report.event({ type: 'pulled', storeName, count: entities.length, hasMore });
  tell(() => callbacks.onfetchsuccess(storeName, entities, hasMore));
}

/** Other `params` select other documents, also older ones than the cursor. */
async function resyncIfParamsChanged({ db, settings, write }: Leadership, storeName: string): Promise<void> {
  const params = JSON.stringify(settings.storeOf(storeName).params) ?? '';
  if (params === (await pulledParams(db, storeName))) return;
  await write([], (tx) =>
    Promise.all([savePulledParams(tx, storeName, params), requestResync(tx, storeName)]),
  );
}

async function saveProgress(
  tx: OutboxTransaction,
  poll: Poll,
  { cursor }: FetchedPage,
  keys: IDBValidKey[],
): Promise<void> {
  const { storeName, resync, pass } = poll;
  // The backend's pass is stored only when it has ended.
  if (pass) return;
  if (resync) {
    poll.resync = { ...resync, cursor: cursor ?? resync.cursor, pages: resync.pages + 1 };
    await advanceResync(tx, storeName, poll.resync, keys);
  } else if (cursor !== undefined) {
    await saveCursor(tx, storeName, cursor);
  }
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
    saveProgress: (tx, keys) => saveProgress(tx, poll, page, keys),
  });
  poll.pass?.keys.push(stored.keys);
  if (stored.isApplied) applied.add(fingerprint, stored.keys);
  announcePage(leader, storeName, stored.copies, hasMore);
  return stored;
}

async function removeUnlisted(leader: Leadership, { storeName, applied, news, pass }: Poll): Promise<void> {
  if (!pass) {
    await sweep(leader, {
      storeName,
      news,
      listedKeys: await listedByResync(leader.db, storeName),
      followsCursor: true,
    });
    return;
  }
  const wholeList = pass.fingerprints.includes(undefined) ? undefined : JSON.stringify(pass.fingerprints);
  if (applied.keysOf(wholeList)) return;
  const { isExact } = await sweep(leader, {
    storeName,
    news,
    listedKeys: pass.keys.flat(),
    followsCursor: false,
  });
  if (isExact) applied.add(wholeList, []);
}

/** Ends a poll that has listed all of a store's documents. */
async function endListing(leader: Leadership, poll: Poll, lastCursor: unknown): Promise<void> {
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
      ]);
    });
  } else if (lastCursor !== undefined && !isEqual(lastCursor, start)) {
    await leader.write([], (tx) => saveCursor(tx, storeName, lastCursor));
  }
}

/** Pulls a store up to date, page by page. */
export async function pollPages(
  leader: Leadership,
  storeName: string,
  applied: AppliedPages,
): Promise<PollResult> {
  await resyncIfParamsChanged(leader, storeName);
  const [resync, cursor] = await Promise.all([
    storedResync(leader.db, storeName),
    storedCursor(leader.db, storeName),
  ]);
  const news = collectNews(leader.signals, new Subscription());
  const poll: Poll = { storeName, applied, resync, start: resync ? resync.cursor : cursor, news };
  applied.beginPoll();
  try {
    const result: PollResult = {};
    let lastCursor: unknown;
    for await (const page of pagesOf(leader, storeName, poll.start)) {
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
