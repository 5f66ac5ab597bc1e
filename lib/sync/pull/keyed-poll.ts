// Pulls a store of `withoutKeyPath`, whose listed keys are fetched one by one.
import { firstValueFrom } from 'rxjs';
import type { Lookup } from '../../backend/backend.js';
import { DELETED, isFromBackend } from '../../protocol/documents.js';
import { textOf } from '../../protocol/keys.js';
import type { Syncer } from '../documents/identity.js';
import { collectUpdates, pollNow } from '../leader/signals.js';
import { announcePage, storePage, type PollResult } from './store-page.js';

/** A key that fails holds up no other. */
export async function pollKeys(syncer: Syncer, storeName: string, keys: IDBValidKey[]): Promise<PollResult> {
  let result: PollResult = {};
  const errors: unknown[] = [];
  for (const key of keys)
    result = await pullKey(syncer, storeName, key).catch((error) => (errors.push(error), result));
  if (errors.length) throw errors[0];
  return result;
}

async function pullKey(syncer: Syncer, storeName: string, key: IDBValidKey): Promise<PollResult> {
  const updates = collectUpdates(syncer.signals);
  try {
    const lookup = await syncer.backend.get(storeName, key);
    let json = lookup.document;
    // A default that the app put there itself stays.
    if (
      json === undefined &&
      isFromBackend(await syncer.db.get(storeName, key), syncer.settings.updatedAtAttribute)
    ) {
      const { document = DELETED } = await confirmed(syncer, storeName, key, lookup);
      json = document;
    }
    const documents = json === undefined ? [] : [{ id: key, json }];
    const stored = await storePage(syncer, { storeName, documents, isLast: true, updates });
    announcePage(syncer, storeName, json === DELETED ? [] : stored.copies, false);
    return stored;
  } finally {
    updates.stop();
  }
}

/** A lookup that may be a proxy's is made again, once a poll of pages has shown that the backend is there. */
async function confirmed(
  {
    backend,
    polledStores,
    settings,
    signals,
  }: Pick<Syncer, 'backend' | 'polledStores' | 'settings' | 'signals'>,
  storeName: string,
  key: IDBValidKey,
  lookup: Lookup,
): Promise<Lookup> {
  const pagedStore = polledStores.find((name) => !settings.withoutKeyPath[name]);
  if (pagedStore === undefined && lookup.isWebPage)
    throw new Error(
      `"${textOf(key)}" of "${storeName}" is kept: a web page says that it is missing, and may be a proxy's`,
    );
  if (pagedStore === undefined || !lookup.doubtful) return lookup;
  const step = await firstValueFrom(pollNow(signals, [pagedStore]));
  if (typeof step === 'object') throw step.error;
  return backend.get(storeName, key);
}
