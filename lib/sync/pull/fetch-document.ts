// Fetches one document, outside the pages of its store.
import { firstValueFrom, merge } from 'rxjs';
import type { Lookup } from '../../backend/backend.js';
import { isForbidden } from '../../backend/sessions.js';
import { errorOf } from '../../backend/sync-error.js';
import { RECORDS } from '../../outbox/records.js';
import { documentId, type DocumentKey } from '../../protocol/change.js';
import { DELETED, isFromBackend } from '../../protocol/documents.js';
import { textOf } from '../../protocol/keys.js';
import { applyEvent } from '../documents/apply.js';
import { codecOf } from '../documents/codec.js';
import type { Syncer } from '../documents/identity.js';
import { collectUpdates, pollNow } from '../leader/signals.js';

/** Rejects if the poll fails. */
async function awaitPoll({ signals }: Syncer, storeName: string): Promise<void> {
  const step = await firstValueFrom(pollNow(signals, [storeName]));
  if (typeof step === 'object') throw step.error;
}

/** A lookup that may be a proxy's is made again, once a poll of pages has shown that the backend is there. */
async function confirmed(
  syncer: Syncer,
  storeName: string,
  id: IDBValidKey,
  lookup: Lookup,
): Promise<Lookup> {
  const { backend, polledStores, settings } = syncer;
  const { doubtful, isWebPage, status } = lookup;
  const paged = polledStores.filter((name) => !settings.withoutKeyPath[name]);
  if (paged.length === 0 && (isWebPage || isForbidden(status))) {
    const why = isWebPage
      ? "a web page says that it is missing, and may be a proxy's"
      : 'the session may have expired';
    throw errorOf({ status, message: `"${textOf(id)}" of "${storeName}" is kept: ${why}` });
  }
  if (paged.length === 0 || !doubtful) return lookup;
  await awaitPoll(syncer, paged.includes(storeName) ? storeName : paged[0]);
  return backend.get(storeName, id);
}

/** The document's JSON, `DELETED` if its row must go, or `undefined`: a default that the app put there itself stays. */
export async function lookUp(
  syncer: Syncer,
  { storeName, key }: DocumentKey,
  id: IDBValidKey,
): Promise<unknown> {
  const { db, backend, settings } = syncer;
  const lookup = await backend.get(storeName, id);
  if (lookup.document !== undefined) return lookup.document;
  if (!isFromBackend(await db.get(storeName, key), settings.updatedAtAttribute)) return undefined;
  const { document } = await confirmed(syncer, storeName, id, lookup);
  if (document !== undefined) return document;
  await backend.checkSignedIn();
  return DELETED;
}

/** Resolves to false if another copy came meanwhile, as nothing tells which of the two is the newer. */
async function storeLookup(syncer: Syncer, document: DocumentKey, id: IDBValidKey): Promise<boolean> {
  const { identity, signals, write } = syncer;
  const { storeName } = document;
  const updates = collectUpdates({ updated$: merge(signals.updated$, signals.listed$) });
  try {
    const found = await lookUp(syncer, document, id);
    if (found === undefined) return true;
    return await write([storeName], async (tx) => {
      const [{ key, json }] = await identity.pulled(tx, storeName, [{ id, json: found }], updates);
      const name = documentId(storeName, key);
      if (updates.has(name)) return false;
      signals.updated$.next(name);
      const copy = codecOf(syncer, { storeName, key }).decode(json);
      const { refusal } = await applyEvent(
        syncer,
        tx,
        { storeName, key },
        { is: 'arrived', copy, isOvertaken: false },
      );
      return !refusal;
    });
  } finally {
    updates.stop();
  }
}

/** Brings one document up to date. */
export async function fetchDocument(syncer: Syncer, document: DocumentKey): Promise<void> {
  const { db, settings, identity } = syncer;
  const { storeName } = document;
  const id = await identity.idOf(document);
  if (id === undefined) return;
  // Only pages tell what `params` select, and that a restored backend has lost the copy which a lookup would replace.
  const needsPages =
    !settings.backend.get ||
    settings.storeOf(storeName).params ||
    (await RECORDS.checkpoint.find(db, storeName)) !== undefined;
  if (needsPages || !(await storeLookup(syncer, document, id))) await awaitPoll(syncer, storeName);
}
