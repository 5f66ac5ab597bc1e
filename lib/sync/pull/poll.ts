import { Subscription } from 'rxjs';
import { connectionOf } from '../../db/connection.js';
import { isMarkedComputed } from '../../outbox/computed-marks.js';
import { storedCursor } from '../../outbox/cursors.js';
import { DELETED, isFromBackend } from '../../protocol/documents.js';
import { fromWireKey, readKeyPath } from '../../protocol/keys.js';
import type { Leadership } from '../leader/leadership.js';
import { collectNews } from './news.js';
import { pagesOf } from './pages.js';
import { storePage, type PageResult, type Row } from './store-page.js';

const NOTHING_WAITS: PageResult = { copyAwaitsPoll: false };

function announcePage(
  { report, tell, callbacks }: Leadership,
  storeName: string,
  entities: unknown[],
  hasMore: boolean,
): void {
  report.event({ type: 'pulled', storeName, count: entities.length, hasMore });
  tell(() => callbacks.onfetchsuccess(storeName, entities, hasMore));
}

function rowsOf(leader: Leadership, storeName: string, documents: unknown[]): Row[] {
  const keyPath = leader.idPathOf(storeName);
  return documents.map((copy) => {
    const key = fromWireKey(readKeyPath(copy, keyPath));
    if (key === undefined) throw new TypeError(`A document of "${storeName}" has no valid "${keyPath}"`);
    return { key, copy };
  });
}

async function pullPages(leader: Leadership, storeName: string): Promise<PageResult> {
  let result = NOTHING_WAITS;
  for await (const page of pagesOf(leader, storeName, await storedCursor(leader.db, storeName))) {
    const { documents, cursor, news, hasMore = false } = page;
    result = await storePage(leader, {
      storeName,
      rows: rowsOf(leader, storeName, documents),
      cursor,
      hasMore,
      news,
    });
    announcePage(leader, storeName, documents, hasMore);
  }
  return result;
}

async function pullKey(leader: Leadership, storeName: string, key: IDBValidKey): Promise<PageResult> {
  const { db, settings, backend, signals } = leader;
  const news = collectNews(signals, new Subscription());
  try {
    const copy = await backend.get({ storeName, keyPath: leader.idPathOf(storeName), id: key });
    const rows: Row[] = [];
    if (copy !== undefined) rows.push({ key, copy });
    // A default that the app put there itself stays.
    else if (isFromBackend(await db.get(storeName, key), settings.updatedAtAttribute))
      rows.push({ key, copy: DELETED });
    const result = await storePage(leader, { storeName, rows, hasMore: false, news });
    announcePage(leader, storeName, copy === undefined ? [] : [copy], false);
    return result;
  } finally {
    news.stop();
  }
}

/** For a store of `withoutKeyPath`. One key that fails holds up no other. */
async function pullKeys(leader: Leadership, storeName: string, keys: IDBValidKey[]): Promise<PageResult> {
  let result = NOTHING_WAITS;
  const errors: unknown[] = [];
  for (const key of keys) {
    try {
      result = await pullKey(leader, storeName, key);
    } catch (error) {
      errors.push(error);
    }
  }
  if (errors.length) throw errors[0];
  return result;
}

/** Pulls a store up to date. */
export async function poll(leader: Leadership, storeName: string): Promise<PageResult> {
  const { db, settings } = leader;
  // This tab or another may have made it a computed store by now.
  if (!connectionOf(db).isSynced(storeName) || (await isMarkedComputed(db, storeName))) return NOTHING_WAITS;
  const keys = settings.withoutKeyPath[storeName];
  return keys ? pullKeys(leader, storeName, keys) : pullPages(leader, storeName);
}
