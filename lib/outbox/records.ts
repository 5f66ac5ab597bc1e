// Every kind of record in the bookkeeping store: its key, its value, and what a clear, an upgrade and age do to it.
// A release ignores the kinds that it does not know.
import { agedEntry, type KeyEntry, type OpenCreate } from '../document/ids.js';
import { migratedEdits } from '../document/migration.js';
import { agedSaves, type Save } from '../document/saves.js';
import type { Attachment } from '../protocol/attachment.js';
import type { DocumentKey, RejectedChange } from '../protocol/change.js';
import { agedHistory, type History } from '../protocol/history.js';
import type { KeyPath } from '../protocol/keys.js';
import type { SeenSpan } from '../protocol/seen.js';
import type { Fields } from '../protocol/wire.js';
import type { Pack } from './change-record.js';
import { BARE, Table } from './table.js';

type OfStore = [storeName: string];
type OfDocument = [storeName: string, key: IDBValidKey];

/** Says which tab leads. Every transaction of sync checks it, so a deposed leader writes nothing. */
export interface LeaderToken {
  token: string;
  renewedAt: number;
}

export interface PushRecord {
  /** Begins this database's idempotency keys. */
  clientId: string;
  /** Changes up to this id may have been sent without `maybeSent`. Earlier releases know only this, and write `Infinity`. */
  unmarked: number;
  /** Which of them exactly. */
  attempts?: { allUpTo: number; ids: number[] };
}

/** A resync that was asked for and has not ended. */
export interface Resync {
  /** Tells it from a later one, which takes its place. */
  id: string;
  /** How far it has come. The store's own cursor stays until it ends, as a tab of an earlier release may move that. */
  cursor?: unknown;
  checkpoint?: string;
  /** How many pages it has listed. */
  pages: number;
}

/** A pass over a whole list that has failed on the way. */
export interface InterruptedPass {
  /** That of the page from which it goes on. */
  cursor: unknown;
  /** What its pages have listed. */
  keys: IDBValidKey[];
  /** The resync that it belongs to, if any. */
  resyncId?: string;
  /** How often that page has failed while the backend could be reached. */
  failures: number;
}

/** The summary for which a document was fetched, and the row that this gave. */
export interface FetchedSummary {
  fingerprint: string;
  key: IDBValidKey;
  version: number | undefined;
  /** The ids in its references, and the keys that they had. */
  references: DocumentKey[];
  referredKeys: IDBValidKey[];
  at: number;
}

/** Whether the backend has a file, and how this device knows. */
export type FileState =
  /** It was added here, and is nowhere else yet. */
  | { is: 'local' }
  /** `fields` join the references to it. */
  | { is: 'uploaded'; at: number; fields: Fields }
  /** Another device added it. */
  | { is: 'remote' };

/** What this device knows of a file. It is small, and outlives the bytes for a while. */
export interface FileRecord {
  /** As it was when this device first met the file. */
  attachment: Attachment;
  state: FileState;
  hasBytes: boolean;
  usedAt: number;
}

/** An `ArrayBuffer` where IndexedDB refuses Blobs. */
export type FileBytes = Blob | ArrayBuffer;

/** What an upgrade has done to one of the stores that were there before it. */
export interface StoreFate {
  oldName: string;
  oldKeyPath: KeyPath | null;
  /** `undefined` if it was deleted. */
  name: string | undefined;
  wasCleared: boolean;
}

const SUMMARIES_KEPT_FOR = 30 * 24 * 3_600_000;

const PER_STORE = { perStore: true };
const OF_PULL = { perStore: true, ofPull: true };

export const RECORDS = {
  format: new Table<[], number>('format', { onClear: 'keep' }),
  /** Tells a database whose format mark was taken away from one of synceddb's, which never had one. */
  undecided: new Table<[], true>('format-undecided', { onClear: 'keep' }),
  leader: new Table<[], LeaderToken>('leader'),
  /** Whose data the database holds, if a manager has ever said. */
  account: new Table<[], string>('account'),
  /** When the records last aged. */
  agedAt: new Table<[], number>('aged'),

  push: new Table<[], PushRecord>('push', { whenFull: 'skip' }),
  /** No `maybeSent` is missing. A full quota, which keeps that from being stored, still lets this be removed. */
  allMarked: new Table<[], true>('marked', { onClear: 'keep', whenFull: 'skip' }),
  pack: new Table<[number: number], Pack>('pack'),
  rejected: new Table<[id: number], RejectedChange>('rejected'),

  /** Where the next poll begins. Only the backend knows what it means. */
  cursor: new Table<OfStore, unknown>(BARE, OF_PULL),
  /** It is no part of the cursor, which tabs of earlier releases read too. */
  checkpoint: new Table<OfStore, string>('checkpoint', OF_PULL),
  /** The stamps of the copies that came outside pages, and that no poll has told the backend of yet. */
  seen: new Table<OfStore, SeenSpan[]>('seen', { ...OF_PULL, whenFull: 'skip' }),
  /** That of the backend's last answer: text that stands for what the caller could see then. */
  view: new Table<OfStore, string>('view', OF_PULL),
  /** When a poll last ran to its end. */
  pulledAt: new Table<OfStore, number>('pulled', OF_PULL),
  /** The `params` that the rows were pulled with, as text. */
  params: new Table<OfStore, string>('params', PER_STORE),
  resync: new Table<OfStore, Resync>('resync', OF_PULL),
  /** The keys that a page of the resync has listed. */
  listed: new Table<[storeName: string, page: number], IDBValidKey[]>('listed', OF_PULL),
  pass: new Table<OfStore, InterruptedPass>('pass', OF_PULL),
  summary: new Table<[storeName: string, id: IDBValidKey], FetchedSummary>('summary', {
    ...OF_PULL,
    aged: (summary, now) => (now - summary.at > SUMMARIES_KEPT_FOR ? undefined : summary),
  }),
  /** The version of the database at which a computed store was filled. It tells every tab's sync to leave that alone. */
  computed: new Table<OfStore, number>('computed', PER_STORE),

  held: new Table<OfDocument, unknown>('held', { ...OF_PULL, migrated: (copy, migrate) => migrate(copy) }),
  shown: new Table<OfDocument, string[]>('shown', { ...OF_PULL, whenFull: 'skip' }),
  history: new Table<OfDocument, History>('history', {
    ...PER_STORE,
    whenFull: 'skip',
    aged: agedHistory,
    migrated: migratedEdits,
  }),
  saves: new Table<OfDocument, Save[]>('saves', {
    ...PER_STORE,
    whenFull: 'skip',
    aged: agedSaves,
    migrated: migratedEdits,
  }),

  // The rows outlive a clear, and hold keys in their references. So the map of keys and ids does too.
  keyEntry: new Table<OfDocument, KeyEntry>('id-of', {
    ...PER_STORE,
    onClear: 'keep',
    aged: agedEntry,
    servesAllChanges: true,
  }),
  keyOfId: new Table<[storeName: string, id: IDBValidKey], IDBValidKey>('key-of', {
    ...PER_STORE,
    onClear: 'keep',
  }),
  create: new Table<OfDocument, OpenCreate>('create', PER_STORE),

  file: new Table<[id: string], FileRecord>('file'),
  fileBytes: new Table<[id: string], FileBytes>('file-bytes'),

  /** What an upgrade did, until the open has acted on it. */
  fates: new Table<[version: number], StoreFate[]>('upgrade'),
  /** The row as it was before an upgrade, where its newest change does not show that. */
  oldRow: new Table<[changeId: number], unknown>('upgrade-row'),
};

export type AnyTable = Table<IDBValidKey[], unknown>;

export const allTables = (): AnyTable[] => Object.values(RECORDS) as AnyTable[];
