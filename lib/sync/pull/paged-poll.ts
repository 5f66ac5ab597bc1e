// Pulls a store up to date, page by page.
import { RECORDS, type InterruptedPass, type Resync } from '../../outbox/records.js';
import { advanceResync, endResync, isCurrentResync, requestResync } from '../../outbox/resyncs.js';
import { forgetSeen } from '../../outbox/seen.js';
import { reading, type OutboxTransaction } from '../../outbox/transaction.js';
import { isEqual } from '../../protocol/values.js';
import { noteAnswer } from '../documents/answers.js';
import type { Syncer } from '../documents/identity.js';
import type { Position } from '../leader/backend-calls.js';
import { collectUpdates, type Updates } from '../leader/signals.js';
import type { AppliedPages } from './applied-pages.js';
import { noteInterruption } from './interrupted-pass.js';
import { pagesOf, type FetchedPage } from './pages.js';
import { askWhatIsLost, readPosition, resyncIfDue } from './restores.js';
import { announcePage, identify, storePage, type PollResult } from './store-page.js';
import { storeSummaries } from './summaries.js';
import { sweepAfterCursor, sweepAfterList } from './sweep.js';

/** One poll of a store. It pulls what is new, unless it is a resync or the backend begins a pass. */
interface Poll {
  storeName: string;
  applied: AppliedPages;
  /** Where the last poll that was no resync ended. */
  stored: Position;
  resync?: Resync;
  /** The pass that it goes on with. */
  interrupted?: InterruptedPass;
  /** All that has come since it began. */
  updates: Updates;
  /** The backend's pass, if it has begun one: what its pages listed, and their fingerprints. */
  pass?: { keys: IDBValidKey[][]; fingerprints: (string | undefined)[] };
}

export async function pollPages(
  syncer: Syncer,
  storeName: string,
  applied: AppliedPages,
): Promise<PollResult> {
  const result = (await pollOnce(syncer, storeName, applied)) ?? (await pollOnce(syncer, storeName, applied));
  if (!result) throw new Error(`The backend asked for a resync of "${storeName}" in the middle of one`);
  return result;
}

async function beginPoll(syncer: Syncer, storeName: string, applied: AppliedPages): Promise<Poll> {
  const { db, settings, signals, write } = syncer;
  const [stored, pulledWith = '', wanted, lastPass] = await reading(db, (tx) =>
    Promise.all([
      readPosition(tx, storeName),
      RECORDS.params.get(tx, storeName),
      RECORDS.resync.get(tx, storeName),
      RECORDS.pass.get(tx, storeName),
    ]),
  );
  if (stored.checkpoint !== undefined) syncer.givesCheckpoints.set(storeName, true);
  // Other `params` select other documents, also older ones than the cursor.
  const params = JSON.stringify(settings.storeOf(storeName).params) ?? '';
  if (params !== pulledWith)
    await write([], (tx) =>
      Promise.all([RECORDS.params.set(tx, [storeName], params), requestResync(tx, storeName)]),
    );
  const resync = params === pulledWith ? wanted : await RECORDS.resync.find(db, storeName);
  const interrupted = lastPass?.resyncId === resync?.id ? lastPass : undefined;
  const pass = interrupted && { keys: [interrupted.keys], fingerprints: [undefined] };
  applied.beginPoll();
  return { storeName, applied, stored, resync, interrupted, pass, updates: collectUpdates(signals) };
}

function startOf({ stored, resync, interrupted }: Poll): Position {
  if (interrupted) return { cursor: interrupted.cursor };
  if (resync) return { cursor: resync.cursor, checkpoint: resync.checkpoint };
  return stored.checkpoint === undefined ? { cursor: stored.cursor } : stored;
}

/** Resolves to `undefined` if a resync, or a new pass, must take the poll's place. */
async function pollOnce(
  syncer: Syncer,
  storeName: string,
  applied: AppliedPages,
): Promise<PollResult | undefined> {
  const poll = await beginPoll(syncer, storeName, applied);
  const { interrupted, resync } = poll;
  let goOnFrom = interrupted?.cursor;
  try {
    let result: PollResult = {};
    let lastCursor: unknown;
    for await (const page of pagesOf(syncer, storeName, startOf(poll))) {
      syncer.givesCheckpoints.set(storeName, page.checkpoint !== undefined);
      if (await resyncIfDue(syncer, storeName, page, poll.resync !== undefined)) return undefined;
      if (poll.resync?.pages === 0 && !poll.pass) {
        await askWhatIsLost(syncer, storeName, page);
        // This page's checkpoint does not stand for what was seen while it travelled.
        page.position = { ...page.position, seen: poll.stored.seen };
      }
      const { needsPoll, clash } = await takePage(syncer, poll, page);
      // What an earlier page held, the last one has tried again. But a pass holds no copy that was overtaken.
      result = { needsPoll: needsPoll || (poll.pass !== undefined && result.needsPoll), clash };
      lastCursor = page.cursor;
      if (poll.pass && page.hasMore) goOnFrom = page.cursor;
    }
    if (poll.resync || poll.pass) await endListing(syncer, poll, lastCursor);
    if (interrupted) await syncer.write([], (tx) => RECORDS.pass.set(tx, [storeName], undefined));
    return result;
  } catch (error) {
    if (goOnFrom === undefined) throw error;
    const reached = { cursor: goOnFrom, keys: poll.pass!.keys.flat(), resyncId: resync?.id };
    const { goesOn } = await noteInterruption(syncer, storeName, interrupted, reached, error);
    if (!goesOn && interrupted && !syncer.hasEnded()) return undefined;
    throw error;
  } finally {
    poll.updates.stop();
  }
}

async function takePage(syncer: Syncer, poll: Poll, page: FetchedPage): Promise<PollResult> {
  const { storeName, applied } = poll;
  const { fingerprint, updates, hasMore = false } = page;
  for (const message of page.warnings ?? []) syncer.report.event({ type: 'warning', storeName, message });
  if (page.beginsPass) poll.pass = { keys: [], fingerprints: [] };
  poll.pass?.fingerprints.push(fingerprint);

  const knownKeys = poll.pass && applied.keysOf(fingerprint);
  if (knownKeys) {
    poll.pass?.keys.push(knownKeys);
    announcePage(syncer, storeName, [], hasMore);
    return {};
  }
  const stored = await (page.areSummaries ? storeSummaries : storePage)(syncer, {
    storeName,
    documents: identify(syncer, storeName, page.documents),
    isLast: !hasMore,
    updates,
    // The backend's pass is stored only when it has ended.
    saveProgress: poll.pass ? undefined : (tx, keys) => saveProgress(syncer, tx, poll, page, keys),
  });
  poll.pass?.keys.push(stored.keys);
  if (stored.isApplied) applied.add(fingerprint, stored.keys);
  announcePage(syncer, storeName, stored.copies, hasMore);
  return stored;
}

async function saveProgress(
  syncer: Syncer,
  tx: OutboxTransaction,
  poll: Poll,
  page: FetchedPage,
  keys: IDBValidKey[],
): Promise<void> {
  const { storeName, resync } = poll;
  const { cursor, checkpoint, position, view } = page;
  // Also in a resync, which may be replaced: only this checkpoint stands for the stamps that are forgotten here.
  if (checkpoint !== position.checkpoint) await RECORDS.checkpoint.set(tx, [storeName], checkpoint);
  await forgetSeen(tx, storeName, position.seen ?? []);
  if (resync) {
    if (view !== undefined) await RECORDS.view.set(tx, [storeName], view);
    poll.resync = { ...resync, cursor: cursor ?? resync.cursor, checkpoint, pages: resync.pages + 1 };
    return advanceResync(tx, storeName, poll.resync, keys);
  }
  await noteAnswer(syncer, tx, storeName, { view });
  if (cursor !== undefined) await RECORDS.cursor.set(tx, [storeName], cursor);
}

/** Ends a poll that has listed all of a store's documents. */
async function endListing(syncer: Syncer, poll: Poll, lastCursor: unknown): Promise<void> {
  const { db, write } = syncer;
  const { storeName, applied, resync, pass, updates } = poll;
  // If a later resync has taken its place, what this one listed is gone.
  if (resync && !(await reading(db, (tx) => isCurrentResync(tx, storeName, resync)))) return;

  const wholeList = pass?.fingerprints.includes(undefined) ? undefined : JSON.stringify(pass?.fingerprints);
  if (!pass)
    await sweepAfterCursor(syncer, storeName, (await RECORDS.listed.findAll(db, storeName)).flat(), updates);
  else if (
    !applied.keysOf(wholeList) &&
    (await sweepAfterList(syncer, storeName, pass.keys.flat(), updates)).isExact
  )
    applied.add(wholeList, []);

  if (resync) {
    await write([], async (tx) => {
      if (!(await isCurrentResync(tx, storeName, resync))) return;
      await Promise.all([
        endResync(tx, storeName),
        RECORDS.cursor.set(tx, [storeName], pass ? lastCursor : resync.cursor),
        RECORDS.checkpoint.set(tx, [storeName], resync.checkpoint),
      ]);
    });
  } else if (lastCursor !== undefined && !isEqual(lastCursor, poll.stored.cursor)) {
    await write([], (tx) => RECORDS.cursor.set(tx, [storeName], lastCursor));
  }
}
