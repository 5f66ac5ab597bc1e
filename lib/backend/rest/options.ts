import { fieldOf } from '../../protocol/values.js';
import type { References } from '../backend.js';

/* eslint-disable @typescript-eslint/no-explicit-any -- these functions read whatever JSON the API sends */

/** One page of a list, as `readList` gives it. */
export interface ListPage {
  rows: unknown[];
  /** The URL of the next page, if there is one. It may be relative to this page's: `?page=2`. */
  next?: string | null;
}

/** How to ask an API for the documents that changed. */
export interface ChangedSince {
  /** The query parameter that selects the documents whose `field` is at least its value. */
  param: string;
  /** The field that rises with each write: a timestamp or a number. */
  field: string;
  /** Makes the parameter's value, where that is more than the field's: `(since) => 'gte.' + since`. */
  format?(since: string | number): string;
  /** Each poll of this number reads the whole list, to find deletes. Default: 10. */
  passEvery?: number;
}

/** How an API serves a store. */
export interface ResourceOptions {
  /** Ends the default paths with a slash, as Django wants: `/tasks/7/`. */
  trailingSlash?: boolean;
  /** The path of a store's list or, with `id`, of a document. `undefined` keeps the default. Percent-encode `id`. */
  path?(store: string, id?: any): string | undefined;
  /** `PATCH`, the default, sends the changed top-level fields. `PUT` sends the document. */
  update?: 'PATCH' | 'PUT';
  /** The field of the API's own optimistic lock, such as `lock_version`. */
  lockField?: string;
  /** The API checks `If-Match` against a document's ETag. */
  ifMatch?: boolean;
  /** A create sends the document's key as its id. */
  clientKeys?: boolean;
  /** Reads a list whose shape is not built in. */
  readList?(body: any, response: Response): ListPage;
  /** Makes the body of a write. */
  wrap?(fields: any, store: string): unknown;
  /** Takes one document out of a reply. */
  unwrap?(body: any, store: string): unknown;
  /** Lets most polls ask only for what changed. */
  changedSince?: ChangedSince;
}

/** The options of `restBackend`. */
export interface RestOptions extends ResourceOptions {
  /** `{ store: { field: store } }`: the fields that hold another document's key, or a list of keys. */
  references?: References;
  /** Options for single stores, which replace the general ones. */
  resources?: Record<string, ResourceOptions>;
}

/** The options that hold for a store. */
export const optionsOf = ({ resources = {}, ...general }: RestOptions, store: string): ResourceOptions => ({
  ...general,
  ...(fieldOf(resources, store) as ResourceOptions | undefined),
});
