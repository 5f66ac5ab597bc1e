// A document's key on this device is either its id on the backend, or is mapped to one that the backend assigns.
// Each way is one object: `KEYS_ARE_IDS` here, and `assignedIds` in the folder `ids`.
import type { OutgoingChange } from '../../backend/backend.js';
import type { PendingChange } from '../../document/change.js';
import type { OutboxTransaction } from '../../outbox/transaction.js';
import type { DocumentKey } from '../../protocol/change.js';
import { isFromBackend } from '../../protocol/documents.js';
import type { Leadership } from '../leader/leadership.js';
import type { Updates } from '../leader/signals.js';
import type { Prepared, Turn, Verdict } from './verdict.js';

/** A document (or tombstone) as the backend gave it, with its id there. */
export interface Pulled {
  id: IDBValidKey;
  json: unknown;
}

export interface Identity {
  /** A document's state holds its ids, and its row differs from the backend's JSON by those. */
  keepsIds: boolean;
  /** A `put` may go out for a document that the backend never had. */
  putMayBeNew: boolean;
  /** Gives a change the backend's ids, or says why it cannot go out yet. */
  prepare(turn: Turn, outgoing: OutgoingChange): Promise<Prepared>;
  /** A document's JSON with its id as `outgoing` has that. */
  asSent(json: unknown, outgoing: OutgoingChange): unknown;
  /** The JSON in the answer to a change, with this device's keys. Gives `undefined` if it is of no use. */
  answered(change: PendingChange, id: IDBValidKey | undefined, json: unknown): Promise<unknown>;
  /** The verdict on a change that was acknowledged without its document, if that is not enough. */
  verdictOnBareAnswer(change: PendingChange): Promise<Verdict | undefined>;
  /** What the acknowledgement of a change with this `copy` means for other documents, if anything. */
  effectOnOthers(
    change: PendingChange,
    copy: unknown,
  ): ((tx: OutboxTransaction) => Promise<void>) | undefined;
  /** The key of each pulled document, and its JSON with this device's keys. */
  pulled(
    tx: OutboxTransaction,
    storeName: string,
    documents: Pulled[],
    updates: Updates,
  ): Promise<{ key: IDBValidKey; json: unknown }[]>;
  /** A row that the app put there itself, in an upgrade or an untracked write, has no id. */
  idOfRow(key: IDBValidKey, row: unknown, stampField: string): IDBValidKey | undefined;
  /** A document's id, or `undefined` while the backend has given it none. Any other key is taken for an id. */
  idOf(document: DocumentKey): Promise<IDBValidKey | undefined>;
  /** The ids in the references of a pulled document, where those are translated. */
  referencesIn(storeName: string, json: unknown): DocumentKey[];
  /** The keys that these ids lead to. */
  keysOf(storeName: string, ids: IDBValidKey[]): Promise<IDBValidKey[]>;
}

/** A leadership, with the identity for its backend. */
export interface Syncer extends Leadership {
  identity: Identity;
}

export const KEYS_ARE_IDS: Identity = {
  keepsIds: false,
  putMayBeNew: true,
  prepare: async (_turn, outgoing) => ({ is: 'ready', outgoing }),
  asSent: (json) => json,
  answered: async (_change, _id, json) => json,
  verdictOnBareAnswer: async () => undefined,
  effectOnOthers: () => undefined,
  pulled: async (_tx, _storeName, documents) => documents.map(({ id, json }) => ({ key: id, json })),
  idOfRow: (key, row, stampField) => (isFromBackend(row, stampField) ? key : undefined),
  idOf: async ({ key }) => key,
  referencesIn: () => [],
  keysOf: async (_storeName, ids) => ids,
};
