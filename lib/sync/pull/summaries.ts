// A list that shows only summaries. A document is fetched when its summary, or its row, is not what it was last time.
import { readRow } from '../../outbox/documents.js';
import { RECORDS } from '../../outbox/records.js';
import type { OutboxReading } from '../../outbox/transaction.js';
import type { DocumentKey } from '../../protocol/change.js';
import { isTombstone } from '../../protocol/documents.js';
import { fingerprintOf } from '../../protocol/fingerprint.js';
import { keyId, textOf } from '../../protocol/keys.js';
import { isEqual, versionOf } from '../../protocol/values.js';
import type { Pulled, Syncer } from '../documents/identity.js';
import { storePage, type Page, type StoredPage, type Storing } from './store-page.js';

type Uses = Storing & Pick<Syncer, 'backend'>;

const fingerprintOfSummary = ({ json }: Pulled): string => fingerprintOf(JSON.stringify(json));

const keysOf = (tx: OutboxReading, references: DocumentKey[]): Promise<IDBValidKey[]> =>
  Promise.all(
    references.map(async ({ storeName, key: id }) => (await RECORDS.keyOfId.get(tx, storeName, id)) ?? id),
  );

/** The key of a summary's row, if that is up to date. */
async function currentKeyOf(
  tx: OutboxReading,
  storeName: string,
  summary: Pulled,
): Promise<IDBValidKey | undefined> {
  const fetched = await RECORDS.summary.get(tx, storeName, summary.id);
  if (fetched?.fingerprint !== fingerprintOfSummary(summary)) return undefined;
  const { key, version, references, referredKeys } = fetched;
  const [row, keys] = await Promise.all([readRow(tx, { storeName, key }), keysOf(tx, references)]);
  // After an edit on this device, the same summary may stand for another document. And an id can get another key.
  return row !== undefined && versionOf(row) === version && isEqual(keys, referredKeys) ? key : undefined;
}

/** Stores the documents that can be fetched, and rejects afterwards if one of them could not. */
async function fetchAndStore(
  uses: Uses,
  { storeName, updates }: Page,
  summaries: Pulled[],
): Promise<StoredPage> {
  const lookups = await Promise.allSettled(summaries.map(({ id }) => uses.backend.get(storeName, id)));
  const documents = summaries.flatMap(({ id }, i) => {
    const lookup = lookups[i];
    if (lookup.status === 'rejected') return [];
    if (lookup.value.document !== undefined) return [{ id, json: lookup.value.document }];
    const message = `"${textOf(id)}" of "${storeName}" is listed, but was not found. Unless it was just deleted, check its path`;
    uses.report.event({ type: 'warning', storeName, message });
    return [];
  });
  const fingerprints = new Map(
    summaries.map((summary) => [keyId(summary.id), fingerprintOfSummary(summary)]),
  );
  const at = uses.settings.scheduler.now();
  const stored = await storePage(uses, {
    storeName,
    documents,
    updates,
    async noteRow(tx, { id, json }, key, row) {
      const references = uses.identity.referencesIn(storeName, json);
      const [fingerprint, referredKeys] = [fingerprints.get(keyId(id))!, await keysOf(tx, references)];
      await RECORDS.summary.set(tx, [storeName, id], {
        fingerprint,
        key,
        version: versionOf(row),
        references,
        referredKeys,
        at,
      });
    },
  });
  for (const lookup of lookups) if (lookup.status === 'rejected') throw lookup.reason;
  return { ...stored, isApplied: stored.isApplied && documents.length === summaries.length };
}

/** `storePage` for summaries. The page's progress is stored last, so that a failure loses nothing. */
export async function storeSummaries(uses: Uses, page: Page): Promise<StoredPage> {
  const { storeName, documents, saveProgress } = page;
  const summaries = documents.filter(({ json }) => !isTombstone(json));
  const currentKeys = await uses.write([storeName], (tx) =>
    Promise.all(summaries.map((summary) => currentKeyOf(tx, storeName, summary))),
  );
  const wanted = summaries.filter((_, i) => currentKeys[i] === undefined);

  const parts: StoredPage[] = [];
  while (wanted.length)
    parts.push(await fetchAndStore(uses, page, wanted.splice(0, uses.settings.concurrency)));
  const keys = [...currentKeys.filter((key) => key !== undefined), ...parts.flatMap((part) => part.keys)];
  const last = await storePage(uses, {
    ...page,
    documents: documents.filter(({ json }) => isTombstone(json)),
    saveProgress: saveProgress && ((tx, deleted) => saveProgress(tx, [...keys, ...deleted])),
  });
  parts.push(last);
  return {
    keys: [...keys, ...last.keys],
    copies: parts.flatMap(({ copies }) => copies),
    isApplied: parts.every(({ isApplied }) => isApplied),
    needsPoll: parts.some(({ needsPoll }) => needsPoll),
    clash: last.clash,
  };
}
