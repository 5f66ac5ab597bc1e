import type { Observable } from 'rxjs';
import type { StoredDocument } from '../../protocol/apply-change.js';
import type { Fields, LiveTransaction } from '../../protocol/wire.js';
import type { Realm, View } from '../access/realms.js';
import type { Files } from './files.js';

/** A read takes no further document once it has this many bytes, and a group of commits no further commit. */
export const STEP_BYTES = 8 * 1024 * 1024;

/** Names a document within a scope. */
export interface DocumentId {
  store: string;
  /** The key's text. */
  id: string;
}

/** A document or a tombstone. */
export interface Row extends DocumentId, Omit<StoredDocument, 'updatedAt'> {
  stamp: number;
  /** A tombstone stays in the realm of its document. */
  realm: Realm;
}

/** The tombstone that a document leaves in a realm when it moves to another. */
export interface Departure extends Row {
  /** Names the pair of document and realm. */
  slot: string;
}

/** All the files that a document refers to. */
export interface References {
  /** Names the document. */
  document: string;
  realm: Realm;
  files: string[];
}

/** The answer to a write that was made under an idempotency key. */
export interface Receipt {
  key: string;
  /** Tells the request from others. */
  fingerprint: string;
  status: number;
  /** What `body` holds: the answer, a patch from the request's value to it, or nothing as the two are equal. */
  form: 'whole' | 'patch' | 'echo';
  body: string;
  realm: Realm;
  /** As a stamp. */
  expires: number;
}

/** A committed write, as the feeds of all instances learn of it. */
export interface LogEntry {
  _id: string;
  objectId: string;
  transaction: LiveTransaction;
  realm: Realm;
  /** If the document came from another realm. `document` is absent for a value that is no object. */
  moved?: { from: Realm; document?: Fields };
}

/** Stamps that no write of a scope has: those above `after`, up to and including `upTo`. */
export interface Gap {
  after: number;
  upTo: number;
}

export interface Wanted {
  scope: string;
  /** Without repeats. */
  documents: DocumentId[];
  idempotencyKeys: string[];
}

export interface Found {
  /** How many of the wanted documents, from the first on, fitted into `STEP_BYTES`. */
  covered: number;
  /** Those of them that exist. */
  rows: Row[];
  receipts: Receipt[];
}

/** What a commit needs to know, read while the scope is locked. */
export interface Snapshot extends Found {
  /** The scope's last stamp, or 0. */
  clock: number;
  /** The time, as a stamp. */
  now: number;
  /** The storage is sure that the database has not been put back since the write at `clock`. */
  unbroken: boolean;
}

/** What a commit writes. Nothing, if `rows` is empty. */
export interface Effects {
  clock: number;
  gap?: Gap;
  rows: Row[];
  departures: Departure[];
  references: References[];
  receipts: Receipt[];
  log: LogEntry[];
}

export interface Commit<T extends Effects = Effects> extends Wanted {
  /** About how much it writes. */
  bytes: number;
  decide(snapshot: Snapshot): T;
}

export interface PageQuery {
  scope: string;
  store: string;
  view: View;
  after: number;
  rows: number;
  bytes: number;
  /** Gaps that end before this stamp are left out. */
  gapsFrom: number;
}

/** What a scope's past looked like when a page was read. */
export interface History {
  clock: number;
  /** The stamp of the newest tombstone that has been purged, or 0. */
  purged: number;
  gaps: Gap[];
}

export type PageRow = Pick<Row, 'key' | 'shape' | 'body' | 'stamp'>;

export interface StoredPage {
  rows: PageRow[];
  hasMore: boolean;
  history: History;
}

/** For how many ms things are kept. Default: for good. */
export interface Retention {
  tombstoneRetention?: number;
  attachmentRetention?: number;
}

/** Where a server keeps its documents: the result of `sqliteStorage` or `postgresStorage`. */
export interface SyncStorage {
  /** Checks that the database answers. Like every method, it first connects and migrates if that is still to do. */
  check(): Promise<void>;
  /** Makes a write that changes nothing. */
  checkWritable(): Promise<void>;
  /** A document or its tombstone, in whichever realm. */
  get(scope: string, document: DocumentId): Promise<Row | undefined>;
  /** Covers at least one document. */
  read(wanted: Wanted): Promise<Found>;
  /** The rows after a stamp, in stamp order, with the history as it was at the same moment. */
  page(query: PageQuery): Promise<StoredPage>;
  /** Locks the scope, reads, decides and writes in one database transaction. Resolves once that is durable. */
  commit<T extends Effects>(commit: Commit<T>): Promise<T>;
  /**
   * For a storage that instances share: the writes of all of them, in commit order.
   * Emits `[]` once it is sure to see every later write, and fails when it no longer is.
   */
  follow?(scope: string): Observable<LogEntry[]>;
  /** The bytes of attachments. */
  files: Files;
  /** Deletes what has expired. */
  sweep(retention?: Retention): Promise<void>;
  /** Deletes all rows of a scope. */
  erase(scope: string): Promise<void>;
  /** Disconnects, for good. */
  close(): Promise<void>;
}
