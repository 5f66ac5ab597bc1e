import type { DocumentKey } from '../../outbox/changes.js';
import type { OutboxTransaction } from '../../outbox/transaction.js';
import { keyAt, textOf } from '../../protocol/keys.js';
import { codecOf } from '../documents/codec.js';
import { withLocalKeys } from '../ids/incoming.js';
import { keyOfId } from '../ids/key-map.js';
import { adoptLostCreates } from '../ids/lost-creates.js';
import type { Leadership } from '../leader/leadership.js';
import { problemOf } from '../status/progress.js';
import type { News } from './news.js';

/** A document (or tombstone) as the backend gave it, with its id there. */
export interface Pulled {
  id: IDBValidKey;
  json: unknown;
}

/** The same in this device's form. It has no `copy` if that could not be decoded. */
export interface Row extends DocumentKey {
  copy: unknown;
}

/** Finds each document's id. One that has none is left out with a warning. */
export function identify(
  { report, idPathOf }: Leadership,
  storeName: string,
  documents: unknown[],
): Pulled[] {
  const keyPath = idPathOf(storeName);
  const identified = documents.map((json) => ({ id: keyAt(json, keyPath), json }));
  const valid = identified.filter((document): document is Pulled => document.id !== undefined);
  if (valid.length < identified.length) {
    const first = identified.findIndex(({ id }) => id === undefined);
    const message = `Left out ${identified.length - valid.length} of a page's rows, as they have no valid "${keyPath}". The first is row ${first}`;
    report.event({ type: 'warning', storeName, message });
  }
  return valid;
}

/** Gives `undefined`, with a warning, if the app's `decode` throws. */
function decodeOrWarn(leader: Leadership, document: DocumentKey, json: unknown): unknown {
  try {
    return codecOf(leader, document).decode(json);
  } catch (error) {
    const message = `Left out "${textOf(document.key)}", as decode failed: ${problemOf(error).message}`;
    leader.report.event({ type: 'warning', storeName: document.storeName, message });
    return undefined;
  }
}

export async function rowsOf(
  leader: Leadership,
  tx: OutboxTransaction,
  storeName: string,
  documents: Pulled[],
  news: News,
): Promise<Row[]> {
  const { backend } = leader.settings;
  const rowOf = (key: IDBValidKey, json: unknown): Row => ({
    storeName,
    key,
    copy: decodeOrWarn(leader, { storeName, key }, json),
  });
  if (!backend.assignsIds) return documents.map(({ id, json }) => rowOf(id, json));

  await adoptLostCreates(tx, storeName, documents, news);
  return Promise.all(
    documents.map(async ({ id, json }) =>
      rowOf(await keyOfId(tx, storeName, id), await withLocalKeys(backend, tx, { storeName, id }, json)),
    ),
  );
}
