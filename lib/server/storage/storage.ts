import type { Observable } from 'rxjs';
import type { StoredDocument } from '../../protocol/apply-change.js';
import type { LiveTransaction } from '../../protocol/wire.js';

/** Names a document within a scope. */
export interface DocumentId {
  store: string;
  /** The key's text. */
  id: string;
}

/** A document or a tombstone. */
export interface Row extends DocumentId, Omit<StoredDocument, 'updatedAt'> {
  stamp: number;
}

/** The answer to a write that was made under an idempotency key. */
export interface Receipt {
  key: string;
  /** Tells the request from others. */
  fingerprint: string;
  status: number;
  body: string;
  /** As a stamp. */
  expires: number;
}

/** A committed write, as other instances learn of it. */
export interface LogEntry {
  _id: string;
  objectId: string;
  transaction: LiveTransaction;
}

/** What a commit needs to know, read while the scope is locked. */
export interface Snapshot {
  /** The scope's last stamp, or 0. */
  clock: number;
  /** The time, as a stamp. */
  now: number;
  rows: Row[];
  /** Expired ones may be among them. */
  receipts: Receipt[];
}

/** What a commit writes. Nothing, if `rows` is empty. */
export interface Effects {
  clock: number;
  rows: Row[];
  receipts: Receipt[];
  log: LogEntry[];
}

export interface Commit<T extends Effects> {
  scope: string;
  /** Without repeats. */
  documents: DocumentId[];
  idempotencyKeys: string[];
  decide(snapshot: Snapshot): T;
}

export interface PageQuery {
  scope: string;
  store: string;
  after: number;
  rows: number;
  bytes: number;
}

export interface StoredPage {
  rows: Pick<Row, 'key' | 'shape' | 'body'>[];
  hasMore: boolean;
}

/** Where a server keeps its documents: the result of `sqliteStorage` or `postgresStorage`. */
export interface SyncStorage {
  /** Connects and migrates if that is still to do, and checks that the database answers. Every call does the former. */
  check(): Promise<void>;
  get(scope: string, document: DocumentId): Promise<Row | undefined>;
  page(query: PageQuery): Promise<StoredPage>;
  /** Locks the scope, reads, decides and writes in one database transaction. Resolves once that is durable. */
  commit<T extends Effects>(commit: Commit<T>): Promise<T>;
  /**
   * For a storage that instances share: the writes of all of them, in commit order.
   * Emits `[]` once it is sure to see every later write, and fails when it no longer is.
   */
  follow?(scope: string): Observable<LogEntry[]>;
  /** Deletes what has expired. */
  sweep(): Promise<void>;
  close(): Promise<void>;
}
