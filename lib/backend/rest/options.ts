/* eslint-disable @typescript-eslint/no-explicit-any -- these functions read whatever JSON the API sends */

/** One page of a list, as `readList` gives it. */
export interface ListPage {
  rows: unknown[];
  /** The URL of the next page, if there is one. It may be relative to this page's: `?page=2`. */
  next?: string | null;
  /** How many rows all pages have together, if the API says. */
  total?: number;
}

/** How to ask for the pages of an API that names no next one: by their number, or by the rows to skip. */
export type Paging = ({ page: string; /** Default: 1. */ first?: number } | { offset: string }) & {
  size?: { param: string; value: number };
};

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

/** The document that a request is about. A create has no `id` yet, and a lookup by sync no `fields`. */
export interface RequestSubject {
  id?: any;
  /** The whole document, in the device's names, with ids in its references. */
  fields?: any;
  /** The store's `references`, in the API's names. */
  references: Record<string, string>;
}

/** How an API serves a store. */
export interface ResourceOptions {
  /** Ends the default paths with a slash, as Django wants: `/tasks/7/`. */
  trailingSlash?: boolean;
  /**
   * The path of a store's list or, with `id`, of a document. A write also gives the document's `fields`. `undefined`
   * keeps the default. Percent-encode what you put in.
   */
  path?(store: string, id?: any, fields?: any): string | undefined;
  /** Headers for each request, in place of those of the same names in `fetchOptions`. */
  headers?:
    | Record<string, string>
    | ((method: string, store: string, subject: RequestSubject) => Record<string, string>);
  /** `PATCH`, the default, sends the changed top-level fields. `PUT` sends the document. */
  update?: 'PATCH' | 'PUT';
  /** The field of the API's own optimistic lock, such as `lock_version`. */
  lockField?: string;
  /** The API checks `If-Match` against a document's ETag. */
  ifMatch?: boolean;
  /** A create sends the document's key as its id. */
  clientKeys?: boolean;
  /** A field that the API stores as it is. A create gets a UUID there, by which it is found if its reply is lost. */
  marker?: string;
  /** The header, such as `Idempotency-Key`, that gets the same key with each repetition of a write. */
  idempotencyHeader?: string;
  /** The API spells names as `project_id`, and the device as `projectId`. */
  fieldNames?: 'snake_case';
  /** With `fieldNames`: paths within which names are data, and stay as they are. */
  keepNames?: readonly string[];
  /** Reads a list whose shape is not built in. */
  readList?(body: any, response: Response): ListPage;
  paging?: Paging;
  /** With `summaries`, a listed row is not the whole document. That is fetched when its summary is new or has changed. */
  list?: 'documents' | 'summaries';
  /** Whether the API has only marked a row as deleted. With `fieldNames`, the row has its fields under both names. */
  isDeleted?(row: any): unknown;
  /** Makes the body of a write from the `fields` that it sends. */
  wrap?(fields: any, store: string, subject: RequestSubject): unknown;
  /** Takes one document out of a reply. */
  unwrap?(body: any, store: string, subject: RequestSubject): unknown;
  /** Lets most polls ask only for what changed. */
  changedSince?: ChangedSince;
}

/** The store that a reference leads to, and how the API wants it sent: as `7`, as `{ id: 7 }` or as `/api/projects/7`. */
export interface ReferenceOptions {
  store: string;
  as?: 'id' | 'object' | 'url';
}

/** The options of `restBackend`. */
export interface RestOptions extends ResourceOptions {
  /** `{ store: { path: store } }`: the paths, such as `lines.*.part`, that hold another document's key or a list of keys. */
  references?: Record<string, Record<string, string | ReferenceOptions>>;
  /** Options for single stores, which replace the general ones. */
  resources?: Record<string, ResourceOptions>;
}
