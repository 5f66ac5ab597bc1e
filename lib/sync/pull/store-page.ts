// Turns the documents that the backend has listed into events.
import type { DocumentEvent } from '../../document/state.js';
import { RECORDS } from '../../outbox/records.js';
import type { OutboxTransaction } from '../../outbox/transaction.js';
import { documentId, type DocumentKey } from '../../protocol/change.js';
import { keyAt, keyId, textOf } from '../../protocol/keys.js';
import { applyEvents, type Applied } from '../documents/apply.js';
import { codecOf, warnOfDays } from '../documents/codec.js';
import type { Pulled, Syncer } from '../documents/identity.js';
import type { Updates } from '../leader/signals.js';
import { problemOf } from '../status/progress.js';

export type Storing = Pick<Syncer, 'settings' | 'identity' | 'write' | 'report' | 'signals' | 'keyPathOf'>;

export interface Page {
  storeName: string;
  documents: Pulled[];
  /** At the end of a poll, what is still held is the backend's newest copy, or a later page would have replaced it. */
  isLast?: boolean;
  updates: Updates;
  /** Stores, with the page, how far the pull has come. It gets the keys that the page lists. */
  saveProgress?(tx: OutboxTransaction, keys: IDBValidKey[]): Promise<void>;
  /** Stores something more for each document whose copy has become its row. */
  noteRow?(tx: OutboxTransaction, document: Pulled, key: IDBValidKey, row: unknown): Promise<void>;
}

/** What a poll leaves to be done or shown. */
export interface PollResult {
  /** Another poll would free a held copy. */
  needsPoll?: boolean;
  /** Names a held copy that a unique index still keeps out. */
  clash?: Error;
}

export interface StoredPage extends PollResult {
  keys: IDBValidKey[];
  /** The page's documents as the app sees them. */
  copies: unknown[];
  /** Each of its copies is its row now. */
  isApplied: boolean;
}

/** Stores a page and the pull's progress in one transaction. */
export const storePage = (
  uses: Storing,
  { storeName, documents, isLast, updates, saveProgress, noteRow }: Page,
): Promise<StoredPage> =>
  uses.write([storeName], async (tx) => {
    const listed = await uses.identity.pulled(tx, storeName, documents, updates);
    const keys = listed.map(({ key }) => key);
    const [held] = await Promise.all([
      isLast ? RECORDS.held.entries(tx, RECORDS.held.rangeOf(storeName)) : [],
      saveProgress?.(tx, keys),
    ]);
    const fresh = listed
      .map(({ key, json }) => ({ key, copy: decodeOrWarn(uses, { storeName, key }, json) }))
      .filter(({ copy }) => copy !== undefined);

    const events = new Map<string, [DocumentKey, DocumentEvent]>();
    for (const { key, copy } of [...held.map(([[, key], copy]) => ({ key, copy })), ...fresh]) {
      const name = documentId(storeName, key);
      const isOvertaken = updates.has(name);
      uses.signals.listed$.next(name);
      events.set(keyId(key), [
        { storeName, key },
        { is: 'arrived', copy, isOvertaken },
      ]);
    }
    const applied = await applyEvents(uses, tx, [...events.values()]);
    const isRow = ({ needsPoll, refusal, state }: Applied): boolean =>
      !needsPoll && !refusal && !state.changes.length;
    if (noteRow) {
      const rows = new Map(
        applied.filter(isRow).map(({ document, state }) => [keyId(document.key), state.row]),
      );
      await Promise.all(
        keys.map((key, i) => rows.has(keyId(key)) && noteRow(tx, documents[i], key, rows.get(keyId(key)))),
      );
    }

    const stuck = applied.find(({ refusal, needsPoll }) => refusal && !needsPoll);
    return {
      keys,
      copies: fresh.map(({ copy }) => copy),
      isApplied: applied.every(isRow),
      needsPoll: applied.some(({ needsPoll }) => needsPoll),
      clash:
        stuck && new Error(`Cannot store ${documentId(storeName, stuck.document.key)}: ${stuck.refusal}`),
    };
  });

/** Gives `undefined`, with a warning, if the app's `decode` throws. */
function decodeOrWarn(uses: Storing, document: DocumentKey, json: unknown): unknown {
  try {
    warnOfDays(uses, document.storeName, json);
    return codecOf(uses, document).decode(json);
  } catch (error) {
    const message = `Left out "${textOf(document.key)}", as decode failed: ${problemOf(error).message}`;
    uses.report.event({ type: 'warning', storeName: document.storeName, message });
    return undefined;
  }
}

/** Finds each document's id. One that has none is left out with a warning. */
export function identify(
  { report, idPathOf }: Pick<Syncer, 'report' | 'idPathOf'>,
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

/** Tells every tab, and the app's callback, that a page is stored. */
export function announcePage(
  { report, tell, callbacks }: Pick<Syncer, 'report' | 'tell' | 'callbacks'>,
  storeName: string,
  entities: unknown[],
  hasMore: boolean,
): void {
  report.event({ type: 'pulled', storeName, count: entities.length, hasMore });
  tell(() => callbacks.onfetchsuccess(storeName, entities, hasMore));
}
