// All that sync knows of files. These are types, so an app without attachments bundles none of their code.
import type { Observable } from 'rxjs';
import type { BackendContext, Refused, Setback } from '../backend.js';

/** How a manager reaches its backend. */
export interface BackendLink extends BackendContext {
  /** The URL of a backend that keeps the plain protocol. Any other has none. */
  baseUrl?: string;
  /** How long to wait after this many earlier failures in a row, in milliseconds. */
  backoff(failures: number): number;
}

/** Why an upload or a download did not succeed. */
export type TransferFailure = Refused | Setback;

/** The document whose change refers to a file. */
export interface Owner {
  storeName: string;
  key: IDBValidKey;
  /** Its id on the backend. Where that assigns ids, a new document has none. */
  id: IDBValidKey | undefined;
}

/** Where a change stands with its files. */
export type FileCheck =
  /** The backend has them all. */
  | { is: 'ready' }
  /** It has, and `value` is the change's with the fields that their uploads gave. */
  | { is: 'amended'; value: unknown }
  /** `upload` uploads those that it lacks, and emits once. If their owner must exist first, `valueWithout` leaves them out. */
  | { is: 'waiting'; upload(owner: Owner): Observable<TransferFailure[]>; valueWithout?(): unknown };

/** What a `SyncManager` asks of its option `attachments`. Apps do not call these. */
export interface FileSync {
  /** The name of the database that holds the files. */
  readonly databaseName: string;
  /** Called as the manager is made, so that any tab can download. */
  connect(link: BackendLink): void;
  /** Called before each attempt at a change. */
  check(change: { value: unknown; base: unknown }): Promise<FileCheck>;
}
