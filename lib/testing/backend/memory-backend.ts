import { asyncScheduler, NEVER, ReplaySubject, type SchedulerLike } from 'rxjs';
import type { Attachment } from '../../protocol/attachment.js';
import { resolveKeyPaths, type KeyPaths } from '../../protocol/store-keys.js';
import { TOMBSTONE } from '../../protocol/wire.js';
import { Admission, type Expiry } from './crud/admission.js';
import { routeCrud } from './crud/routes.js';
import { Tables, type CrudOptions } from './crud/tables.js';
import { Documents } from './documents.js';
import type { Call, CallMatch, Failure, FailureOptions } from './faults.js';
import { Files } from './files.js';
import { Network, type Endpoint } from './network.js';
import { deleteDocument, editDocument, getDocument, putDocument } from './other-client.js';
import { routePlain } from './plain-routes.js';

/* eslint-disable @typescript-eslint/no-explicit-any -- a backend holds any JSON, and tests look into it */

/** The options of `createMemoryBackend`. */
export interface MemoryBackendOptions {
  /** The base URL that the client uses. Only its path matters. Default: `http://localhost`. */
  url?: string;
  /** Where a store's documents hold their key, if not in `id`. `null` means that they do not hold it. */
  keyPaths?: Record<string, string | string[] | null>;
  /** Runs delays and heartbeats, and gives the time for `updatedAt`. */
  scheduler?: SchedulerLike;
  /** Makes it an ordinary CRUD API that assigns ids, for `restBackend`. */
  crud?: boolean | CrudOptions;
}

/** A backend in memory. `delay`, `hold`, `fail` and `expireSession` return a function that ends them. */
export interface MemoryBackend {
  /** The base URL, for the client. */
  readonly url: string;
  /** For the client's option `fetch`. Nothing goes to the network. */
  fetch(input: string | URL | Request, init?: RequestInit): Promise<Response>;
  /** All that was asked while online, in order of arrival, also if it then failed. */
  readonly calls: readonly Call[];
  /** A document as the backend has it, or `undefined`. */
  get(store: string, key: IDBValidKey): any;
  /** A store's documents in commit order, without deleted ones. */
  getAll(store: string): any[];
  /** Another client creates or replaces a document. Returns it as stored. */
  put(store: string, value: unknown, key?: IDBValidKey): any;
  /** Another client deletes a document. */
  delete(store: string, key: IDBValidKey): void;
  /** The bytes of an attachment as the backend has them, or `undefined`. */
  getFile(attachment: Attachment): Uint8Array | undefined;
  /** Another client uploads a file. Returns the reference to put into a document. */
  putFile(content: string | Uint8Array, details?: { type?: string; name?: string }): Attachment;
  /** While offline, requests fail without a reply. Those under way and the live feed break too. */
  setOffline(offline: boolean): void;
  /** Matching requests wait this many milliseconds before they take effect. */
  delay(ms: number, when?: CallMatch): () => void;
  /** Matching requests wait until the returned function is called. */
  hold(when?: CallMatch): () => void;
  /** Matching calls fail. In a batch, a status applies to each matching change. */
  fail(failure: Failure, options?: FailureOptions): () => void;
  /** With `crud`: every request is answered as for a session that has expired. Default: 403. */
  expireSession(answer?: Expiry): () => void;
  /** For the client's option of that name. */
  isSignedIn(): boolean;
  /** Just before the next write of a document arrives, another client sets these fields, or with `null` deletes it. */
  conflict(store: string, key: IDBValidKey, fields: object | null): void;
}

/** What holds the documents: for the client's requests, and for the test to read and write as another client. */
interface Api extends Omit<Endpoint, 'url'>, Pick<MemoryBackend, 'get' | 'getAll' | 'put' | 'delete'> {
  edit: MemoryBackend['conflict'];
}

function plainApi(keyPaths: KeyPaths, scheduler: SchedulerLike): Api {
  const documents = new Documents(keyPaths, () => scheduler.now());
  return {
    route: (request) => routePlain(documents, request),
    transactions$: documents.transactions$,
    get: (store, key) => getDocument(documents, store, key),
    getAll: (store) => documents.after(store, '').filter(({ version }) => version !== TOMBSTONE),
    put: (store, value, key) => putDocument(documents, store, value, key),
    delete: (store, key) => deleteDocument(documents, store, key),
    edit: (store, key, fields) => editDocument(documents, store, key, fields),
  };
}

function crudApi(keyPaths: KeyPaths, options: CrudOptions, admission: Admission): Api {
  const tables = new Tables(options, (store) => keyPaths(store).path ?? 'id');
  return {
    route: (request) => routeCrud(tables, admission, request),
    transactions$: NEVER,
    get: (store, id) => tables.get(store, id),
    getAll: (store) => tables.getAll(store),
    put: (store, value, id) => tables.put(store, value, id),
    delete: (store, id) => tables.delete(store, id),
    edit: (store, id, fields) => tables.edit(store, id, fields),
  };
}

function hold(network: Network, when?: CallMatch): () => void {
  const released$ = new ReplaySubject<void>();
  const removeRule = network.holds.add(released$, when);
  return () => {
    removeRule();
    released$.next();
  };
}

function fail(network: Network, failure: Failure, options: FailureOptions = {}): () => void {
  const { when, times, retryAfter } = options;
  if (failure === 'network' || failure === 'lost-reply') return network.drops.add(failure, when, times);
  if (!(failure >= 400 && failure <= 599)) {
    throw new RangeError(`A failure is a status from 400 to 599, "network" or "lost-reply", not ${failure}`);
  }
  const body = options.body ?? { error: 'test_failure', message: 'The test asked for this failure.' };
  return network.refusals.add({ status: failure, body, retryAfter }, when, times);
}

/**
 * A backend for tests that speaks the whole protocol, and goes offline, stalls, fails or conflicts on demand.
 *
 * @example
 * const backend = createMemoryBackend();
 * const sync = new SyncManager(db, backend.url, { fetch: backend.fetch });
 * backend.fail(503, { when: { operation: 'put' }, times: 2 });
 */
export function createMemoryBackend(options: MemoryBackendOptions = {}): MemoryBackend {
  const { url = 'http://localhost', crud, scheduler = asyncScheduler } = options;
  const keyPaths = resolveKeyPaths(options.keyPaths);
  const crudOptions = typeof crud === 'object' ? crud : {};
  const admission = new Admission(crudOptions.rateLimit, scheduler);
  const api = crud ? crudApi(keyPaths, crudOptions, admission) : plainApi(keyPaths, scheduler);
  const files = new Files();
  const network = new Network(
    { ...api, url, route: (request) => files.route(request) ?? api.route(request) },
    scheduler,
  );

  return {
    url,
    fetch: (input, init) => network.fetch(input, init),
    calls: network.calls,
    get: api.get,
    getAll: api.getAll,
    put: api.put,
    delete: api.delete,
    getFile: (attachment) => files.get(attachment),
    putFile: (content, details) => files.put(content, details),
    setOffline: (offline) => network.offline$.next(offline),
    delay: (ms, when) => network.delays.add(ms, when),
    hold: (when) => hold(network, when),
    fail: (failure, failureOptions) => fail(network, failure, failureOptions),
    expireSession(answer = 403) {
      if (!crud) throw new TypeError('expireSession needs the option crud. Without it, use fail(401)');
      admission.expiry = answer;
      return () => (admission.expiry = undefined);
    },
    isSignedIn: () => admission.expiry === undefined,
    conflict(store, key, fields) {
      const edit = (): void => api.edit(store, key, fields);
      network.earlierWrites.add(edit, { operation: 'write', store, key }, 1);
    },
  };
}
