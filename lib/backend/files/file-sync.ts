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

/** Where a change stands with its files. */
export type FileCheck =
  /** The backend has them all. */
  | { is: 'ready' }
  /** It has, and `value` is the change's with the fields that their uploads gave. */
  | { is: 'amended'; value: unknown }
  /** `upload$` uploads those that it lacks, and emits once. */
  | { is: 'waiting'; upload$: Observable<TransferFailure[]> };

/** What a `SyncManager` asks of its option `attachments`. Apps do not call these. */
export interface FileSync {
  /** The name of the database that holds the files. */
  readonly databaseName: string;
  /** Called as the manager is made, so that any tab can download. */
  connect(link: BackendLink): void;
  /** Called before each attempt at a change. */
  check(change: { value: unknown; base: unknown }): Promise<FileCheck>;
}
