import { DELETED, isFromBackend } from '../../protocol/documents.js';
import type { Leadership } from '../leader/leadership.js';
import { announcePage } from './announce-page.js';
import { collectNews } from './news.js';
import type { PollResult } from './poll-state.js';
import { storePage } from './store-page.js';

async function pullKey(leader: Leadership, storeName: string, key: IDBValidKey): Promise<PollResult> {
  const { db, settings, backend, signals } = leader;
  const news = collectNews(signals);
  try {
    const found = await backend.get({ storeName, keyPath: leader.idPathOf(storeName), id: key });
    // A default that the app put there itself stays.
    const wasDeleted =
      found === undefined && isFromBackend(await db.get(storeName, key), settings.updatedAtAttribute);
    const json = wasDeleted ? DELETED : found;
    const stored = await storePage(leader, {
      storeName,
      documents: json === undefined ? [] : [{ id: key, json }],
      isLast: true,
      news,
    });
    announcePage(leader, storeName, wasDeleted ? [] : stored.copies, false);
    return stored;
  } finally {
    news.stop();
  }
}

/** Pulls the listed keys of a store of `withoutKeyPath`. One that fails holds up no other. */
export async function pollKeys(
  leader: Leadership,
  storeName: string,
  keys: IDBValidKey[],
): Promise<PollResult> {
  let result: PollResult = {};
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
