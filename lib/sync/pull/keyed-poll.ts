// Pulls a store of `withoutKeyPath`, whose listed keys are fetched one by one.
import { DELETED } from '../../protocol/documents.js';
import type { Syncer } from '../documents/identity.js';
import { collectUpdates } from '../leader/signals.js';
import { lookUp } from './fetch-document.js';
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
    const json = await lookUp(syncer, { storeName, key }, key);
    const documents = json === undefined ? [] : [{ id: key, json }];
    const stored = await storePage(syncer, { storeName, documents, isLast: true, updates });
    announcePage(syncer, storeName, json === DELETED ? [] : stored.copies, false);
    return stored;
  } finally {
    updates.stop();
  }
}
