import type { AsMethod } from '../../protocol/as-method.js';
import { textOf } from '../../protocol/keys.js';
import type { Operation } from '../../protocol/wire.js';

/** A store's cursor: the last document pulled. */
export interface Offset {
  id: IDBValidKey;
  /** As the backend sent it. */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- text or a number, as the app knows
  updatedAt: any;
}

/** The options of a `SyncManager` that adapt the plain protocol. */
export interface PlainOptions {
  /** The path behind the base URL; `undefined` keeps the default. Percent-encode the key yourself. */
  buildPath?: AsMethod<
    (operation: 'fetch' | Operation, storeName: string, key?: IDBValidKey) => string | undefined
  >;
  /** A poll's query. The first poll has no `offset`. */
  buildFetchParams?: AsMethod<(storeName: string, offset: Offset | undefined) => URLSearchParams>;
  /** The field that the cursor follows. Default: `updatedAt`. */
  updatedAtAttribute?: string;
  /** Stores whose listed keys are fetched one by one, instead of in pages. */
  withoutKeyPath?: Record<string, IDBValidKey[]>;
}

export interface PlainSettings extends PlainOptions {
  baseUrl: string;
}

const pollParams = (cursor: object | undefined): URLSearchParams =>
  new URLSearchParams({ sort: 'updated_at:asc', size: '100', ...cursor });

export const defaultFetchParams = (_storeName: string, offset?: Offset): URLSearchParams =>
  pollParams(offset && { after: offset.updatedAt, after_id: textOf(offset.id) });

/**
 * A `buildFetchParams` for backends that take the cursor in one parameter: `after=<updatedAt>,<id>`.
 *
 * @example
 * new SyncManager(db, '/api', { buildFetchParams: combinedCursorParams });
 */
export const combinedCursorParams = (_storeName: string, offset?: Offset): URLSearchParams =>
  pollParams(offset && { after: `${offset.updatedAt},${textOf(offset.id)}` });
