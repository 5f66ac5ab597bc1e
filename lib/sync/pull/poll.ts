import { connectionOf } from '../../db/connection.js';
import { OFFSETS } from '../../db/schema.js';
import { keyId } from '../../protocol/keys.js';
import { DELETED, isFromBackend } from '../documents.js';
import { isOk, pathOf, replyError, request, type Reply } from '../http.js';
import { defaultFetchParams, type Offset } from '../options.js';
import type { Term } from '../term.js';
import { parsePage, type PulledPage } from './page.js';
import type { Races } from './races.js';
import { storePage } from './store-page.js';

export type OnPage = (storeName: string, entities: unknown[], hasMore: boolean) => unknown;

/** Whether this store takes the backend's documents. Another tab may have made it a computed store. */
const isPulled = async (db: Term['db'], storeName: string): Promise<boolean> =>
  connectionOf(db).isSynced(storeName) && !(await db.get(OFFSETS, ['computed', storeName]));

/** Fetches one document. It is `undefined` if the backend has none. */
export async function fetchDocument(term: Term, storeName: string, key: IDBValidKey): Promise<unknown> {
  const { settings } = term;
  const reply = await term.first(request(settings, { path: pathOf(settings, 'fetch', storeName, key) }));
  if (reply.status === 404 || reply.status === 410) return;
  if (!isOk(reply)) throw replyError(reply);
  if (!reply.isJson) throw replyError(reply, 'answered no JSON in UTF-8');
  return reply.body;
}

/** Pulls a store up to date. Resolves to whether another poll would free a held copy. */
export async function poll(term: Term, races: Races, storeName: string, onPage: OnPage): Promise<boolean> {
  const { db, settings, report, keyPaths } = term;
  const watched = new Set<Set<string>>();
  let again = false;

  function watchRaces(): Set<string> {
    const raced = new Set<string>();
    watched.add(raced);
    races.pages.add(raced);
    return raced;
  }

  async function store(
    page: PulledPage,
    raced: Set<string>,
    entities = page.rows.map((row) => row[1]),
  ): Promise<void> {
    again = await storePage(term, storeName, page, raced);
    watched.delete(raced);
    races.pages.delete(raced);
    report.event({ type: 'pulled', storeName, count: entities.length, hasMore: page.hasMore });
    term.tell(() => onPage(storeName, entities, page.hasMore));
  }

  async function fetchPage(cursor: Offset | undefined): Promise<[Reply, Set<string>]> {
    const path = pathOf(settings, 'fetch', storeName);
    const query = (settings.buildFetchParams ?? defaultFetchParams)(storeName, cursor);
    const raced = watchRaces();
    return [
      await term.first(request(settings, { path: `${path}${path.includes('?') ? '&' : '?'}${query}` })),
      raced,
    ];
  }

  async function pullPages(): Promise<void> {
    const start: Offset | undefined = await db.get(OFFSETS, storeName);
    const cursorText = (cursor?: Offset): string | undefined =>
      cursor && JSON.stringify(cursor.updatedAt) + keyId(cursor.id);
    // An empty page has no cursor, and so does not move it either.
    const seen = new Set([undefined, cursorText(start)]);
    for (let next = fetchPage(start); ;) {
      const [reply, raced] = await next;
      const page = parsePage(reply, keyPaths.get(storeName), settings);
      const moved = seen.size < seen.add(cursorText(page.cursor)).size;
      // Asked for while this one is stored. If that fails, nobody awaits it.
      if (page.hasMore && moved) (next = fetchPage(page.cursor)).catch(() => {});
      await store(page, raced);
      if (!page.hasMore) return;
      if (!moved) throw replyError(reply, 'answered hasMore, but the cursor did not move');
    }
  }

  async function pullKey(key: IDBValidKey): Promise<void> {
    const raced = watchRaces();
    const copy = await fetchDocument(term, storeName, key);
    if (copy !== undefined) return store({ rows: [[key, copy]], hasMore: false }, raced);
    // A default that the app put there itself stays.
    const deleted = isFromBackend(await db.get(storeName, key), settings.updatedAtAttribute);
    await store({ rows: deleted ? [[key, DELETED]] : [], hasMore: false }, raced, []);
  }

  try {
    if (!(await isPulled(db, storeName))) return false;
    const keys = settings.withoutKeyPath?.[storeName];
    if (!keys) await pullPages();
    // One key that fails holds up no other.
    const errors: unknown[] = [];
    for (const key of keys ?? []) await pullKey(key).catch((error: unknown) => errors.push(error));
    if (errors.length) throw errors[0];
    return again;
  } finally {
    for (const raced of watched) races.pages.delete(raced);
  }
}
