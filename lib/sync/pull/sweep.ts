// After a pass over all of a store's documents, the rows that it did not list are removed.
import { isForbidden } from '../../backend/sessions.js';
import { newestCopyOf } from '../../document/change.js';
import type { DocumentEvent } from '../../document/state.js';
import { listChanges } from '../../outbox/changes.js';
import { RECORDS } from '../../outbox/records.js';
import { documentId, type DocumentKey } from '../../protocol/change.js';
import { DELETED, isTombstone } from '../../protocol/documents.js';
import { keyAt, keyId } from '../../protocol/keys.js';
import { applyEvents } from '../documents/apply.js';
import type { Pulled, Syncer } from '../documents/identity.js';
import type { Updates } from '../leader/signals.js';
import { pagesOf } from './pages.js';
import { storePage, type Storing } from './store-page.js';

type Uses = Storing & Pick<Syncer, 'db' | 'backend' | 'idPathOf'>;

/** Rows are read and removed so many at a time, so that memory does not grow with their size. */
const ROWS_AT_ONCE = 100;
/** Up to this many unlisted documents are looked up one by one. For more, a second pass costs less. */
const LOOKED_UP_SINGLY = 20;

/** A document of the backend's that a pass did not list. */
interface Unlisted {
  key: IDBValidKey;
  id: IDBValidKey;
}

const inChunks = <T>(items: T[]): T[][] =>
  Array.from({ length: Math.ceil(items.length / ROWS_AT_ONCE) }, (_, i) =>
    items.slice(i * ROWS_AT_ONCE, (i + 1) * ROWS_AT_ONCE),
  );

/** For pages that follow a cursor. They cannot shift under deletes, so what they did not list is gone. */
export async function sweepAfterCursor(
  uses: Uses,
  storeName: string,
  keys: IDBValidKey[],
  updates: Updates,
): Promise<void> {
  const listed = new Set(keys.map(keyId));
  const pending = await unlistedInOutbox(uses, storeName, listed);
  const unlisted = new Map(
    [...pending, ...(await unlistedRows(uses, storeName, listed))].map(({ id }) => [keyId(id), id]),
  );
  if (unlisted.size) await uses.backend.checkSignedIn();
  await dropUnlistedHeldCopies(uses, storeName, listed);
  // As tombstones, which are held for a document that is being written. If that write is refused, no later page
  // would remove the row; if it is taken, one replaces the tombstone.
  for (const ids of inChunks([...unlisted.values()]))
    await storePage(uses, { storeName, documents: ids.map((id) => ({ id, json: DELETED })), updates });
}

/**
 * For a list that is read whole at each poll. Its pages shift under deletes, so what they missed needs confirming.
 * `isExact` says that the store held no unlisted row of the backend's.
 */
export async function sweepAfterList(
  uses: Uses,
  storeName: string,
  keys: IDBValidKey[],
  updates: Updates,
): Promise<{ isExact: boolean }> {
  const listed = new Set(keys.map(keyId));
  const unlisted = await unlistedRows(uses, storeName, listed);
  const isUpdated = ({ key }: Unlisted): boolean => updates.has(documentId(storeName, key));
  const suspects = unlisted.filter((row) => !isUpdated(row));
  // The id of a twin was given out again, and is listed under another key. A lookup would find that new document.
  const keysOfIds = suspects.length
    ? await uses.identity.keysOf(
        storeName,
        suspects.map(({ id }) => id),
      )
    : [];
  const twins = new Set(suspects.filter((_, i) => listed.has(keyId(keysOfIds[i]))));
  // Before and after, as the user may sign in or out meanwhile.
  if (suspects.length) await uses.backend.checkSignedIn();
  const { gone, found } = await askBackend(
    uses,
    storeName,
    suspects.filter((row) => !twins.has(row)),
  );
  if (gone.length) await uses.backend.checkSignedIn();

  await dropUnlistedHeldCopies(uses, storeName, listed);
  for (const documents of inChunks(found)) await storePage(uses, { storeName, documents, updates });
  for (const rows of inChunks([...twins, ...gone])) {
    const eventOf = (row: Unlisted): [DocumentKey, DocumentEvent] => [
      { storeName, key: row.key },
      { is: 'unlisted', isGone: !isUpdated(row) },
    ];
    await uses.write([storeName], (tx) => applyEvents(uses, tx, rows.map(eventOf)));
  }
  return { isExact: unlisted.length === 0 };
}

/** Which of the unlisted documents are really gone, and the copies of those that the backend still has. */
async function askBackend(
  uses: Uses,
  storeName: string,
  unlisted: Unlisted[],
): Promise<{ gone: Unlisted[]; found: Pulled[] }> {
  const missed = new Map(unlisted.map((row) => [keyId(row.id), row]));
  const found: Pulled[] = [];
  function take(id: IDBValidKey | undefined, json: unknown, isSummary = false): void {
    const wasMissed =
      id !== undefined && json !== undefined && !isTombstone(json) && missed.delete(keyId(id));
    if (wasMissed && !isSummary) found.push({ id, json });
  }
  async function listAgain(): Promise<void> {
    for await (const { documents, areSummaries } of pagesOf(uses, storeName, { cursor: undefined }))
      for (const json of documents) take(keyAt(json, uses.idPathOf(storeName)), json, areSummaries);
  }
  // A document that has left the part which `params` select can still be looked up.
  const canLookUp = !!uses.settings.backend.get && !uses.settings.storeOf(storeName).params;
  if (missed.size > (canLookUp ? LOOKED_UP_SINGLY : 0)) await listAgain();
  const suspects = [...missed.values()];
  if (!canLookUp) return { gone: suspects, found };

  // A list that is capped misses the same documents twice. So a sample is looked up, a different one each time.
  const step = Math.ceil(suspects.length / LOOKED_UP_SINGLY);
  const first = Math.floor(Math.random() * step);
  const sample = suspects.filter((_, i) => i % step === first);
  const lookups = await Promise.all(sample.map(({ id }) => uses.backend.get(storeName, id)));
  lookups.forEach(({ document }, i) => take(sample[i].id, document));
  // The user may no longer see it, or the session has just expired. Then the list fails too.
  if (lookups.some(({ status }) => isForbidden(status))) await listAgain();
  const gone = sample.filter(({ id }) => missed.has(keyId(id)));
  return { gone: gone.length === sample.length ? suspects : gone, found };
}

function dropUnlistedHeldCopies(uses: Uses, storeName: string, listed: Set<string>): Promise<unknown> {
  return uses.write([], async (tx) => {
    const held = await RECORDS.held.entries(tx, RECORDS.held.rangeOf(storeName));
    const keys = held.map(([[, key]]) => key).filter((key) => !listed.has(keyId(key)));
    return applyEvents(
      uses,
      tx,
      keys.map((key) => [
        { storeName, key },
        { is: 'unlisted', isGone: false },
      ]),
    );
  });
}

/** The documents among these that have an id on the backend. Others are not the backend's to remove. */
const withIds = ({ identity, settings }: Uses, documents: [key: IDBValidKey, copy: unknown][]): Unlisted[] =>
  documents.flatMap(([key, copy]) => {
    const id = identity.idOfRow(key, copy, settings.updatedAtAttribute);
    return id === undefined ? [] : [{ key, id }];
  });

async function unlistedRows(uses: Uses, storeName: string, listed: Set<string>): Promise<Unlisted[]> {
  const unlisted: Unlisted[] = [];
  for (const keys of inChunks(
    (await uses.db.getAllKeys(storeName)).filter((key) => !listed.has(keyId(key))),
  )) {
    const { store, done } = uses.db.transaction(storeName);
    const [rows] = await Promise.all([Promise.all(keys.map((key) => store.get(key))), done]);
    unlisted.push(
      ...withIds(
        uses,
        keys.map((key, i) => [key, rows[i]]),
      ),
    );
  }
  return unlisted;
}

/** A change that is rejected brings back the newest copy that it knows, also where there is no row, as after a delete. */
async function unlistedInOutbox(uses: Uses, storeName: string, listed: Set<string>): Promise<Unlisted[]> {
  const unlisted: Unlisted[] = [];
  let page = await listChanges(uses.db, 0, ROWS_AT_ONCE);
  for (; page.length > 0; page = await listChanges(uses.db, page.at(-1)!.id, ROWS_AT_ONCE)) {
    const changes = page.filter((change) => change.storeName === storeName && !listed.has(keyId(change.key)));
    unlisted.push(
      ...withIds(
        uses,
        changes.map((change) => [change.key, newestCopyOf(change)]),
      ),
    );
  }
  return unlisted;
}
