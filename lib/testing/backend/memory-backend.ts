import {
  asyncScheduler,
  BehaviorSubject,
  firstValueFrom,
  ignoreElements,
  merge,
  Observable,
  ReplaySubject,
  tap,
  timer,
} from 'rxjs';
import type { SchedulerLike } from 'rxjs';
import { keyText, toWireKey } from '../../protocol/keys.js';
import { isFields } from '../../protocol/values.js';
import { TOMBSTONE, type BatchResult, type WireKey } from '../../protocol/wire.js';
import { createDocuments, refusal } from './documents.js';
import { createRules, type Call, type CallMatch, type Failure, type FailureOptions } from './faults.js';
import { feedResponse, jsonResponse } from './responses.js';
import { route, type Step } from './routes.js';

/* eslint-disable @typescript-eslint/no-explicit-any -- a backend holds any JSON, and tests look into it */

/** The options of `createMemoryBackend`. */
export interface MemoryBackendOptions {
  /** The base URL that the client uses. Only its path matters. Default: `http://localhost`. */
  url?: string;
  /** Where a store's documents hold their key, if not in `id`. `null` means that they do not hold it. */
  keyPaths?: Record<string, string | string[] | null>;
  /** Runs delays and heartbeats, and gives the time for `updatedAt`. */
  scheduler?: SchedulerLike;
}

/** A backend in memory. `delay`, `hold` and `fail` return a function that ends them. */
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
  /** While offline, requests fail without a reply. Those under way and the live feed break too. */
  setOffline(offline: boolean): void;
  /** Matching requests wait this many milliseconds before they take effect. */
  delay(ms: number, when?: CallMatch): () => void;
  /** Matching requests wait until the returned function is called. */
  hold(when?: CallMatch): () => void;
  /** Matching calls fail. In a batch, a status applies to each matching change. */
  fail(failure: Failure, options?: FailureOptions): () => void;
  /** Just before the next write of a document arrives, another client sets these fields, or with `null` deletes it. */
  conflict(store: string, key: IDBValidKey, fields: object | null): void;
}

const networkError = (): TypeError => new TypeError('Failed to fetch');
const textOf = (key: IDBValidKey): string => keyText(toWireKey(key));
const asJson = (value: unknown): any => (value === undefined ? value : JSON.parse(JSON.stringify(value)));

/**
 * A backend for tests that speaks the whole protocol, and goes offline, stalls, fails or conflicts on demand.
 *
 * @example
 * const backend = createMemoryBackend();
 * const sync = new SyncManager(db, backend.url, { fetch: backend.fetch });
 * backend.fail(503, { when: { operation: 'put' }, times: 2 });
 */
export function createMemoryBackend(options: MemoryBackendOptions = {}): MemoryBackend {
  const { url = 'http://localhost', keyPaths = {}, scheduler = asyncScheduler } = options;
  const resolve = (address: string | URL): URL => new URL(address, 'http://localhost');
  const basePath = resolve(url).pathname.replace(/\/+$/, '');
  const documents = createDocuments(keyPaths, () => scheduler.now());
  const offline$ = new BehaviorSubject(false);
  const calls: Call[] = [];
  const delays = createRules<number>();
  const holds = createRules<Observable<void>>();
  const drops = createRules<Failure>();
  const refusals = createRules<BatchResult>();
  const rivals = createRules<() => void>();

  const get = (store: string, key: IDBValidKey): any => asJson(documents.find(store, textOf(key))?.body);

  function write(change: object): any {
    const { status, body } = documents.write(asJson(change));
    if (status >= 400) throw new Error((body as Error).message);
    return asJson(body);
  }

  function put(store: string, given: unknown, givenKey?: IDBValidKey): any {
    const key =
      givenKey === undefined ? documents.keyOf({ store, value: asJson(given) }) : toWireKey(givenKey);
    const current = documents.find(store, keyText(key as WireKey));
    const value = current && isFields(given) ? { ...given, version: current.version + 1 } : given;
    return write({ operation: current ? 'put' : 'add', store, key, value });
  }

  const remove = (store: string, key: IDBValidKey): void =>
    void write({ operation: 'delete', store, key: toWireKey(key) });

  function answer({ call, answer: carryOut }: Step): BatchResult {
    const refused = refusals.use([call]);
    if (refused) return refused;
    rivals.use([call])?.();
    return carryOut();
  }

  /** Errors when the client aborts or the backend goes offline. */
  const broken = (signal?: AbortSignal | null): Observable<never> =>
    merge(
      new Observable((subscriber) => {
        const abort = (): void => subscriber.error(signal?.reason);
        if (signal?.aborted) abort();
        signal?.addEventListener('abort', abort);
        return () => signal?.removeEventListener('abort', abort);
      }),
      offline$.pipe(
        tap((offline) => {
          if (offline) throw networkError();
        }),
      ),
    ).pipe(ignoreElements());

  async function fetch(input: string | URL | Request, init: RequestInit = {}): Promise<Response> {
    const given = input instanceof Request;
    // The signal stays apart: under jsdom, Node's Request refuses the page's AbortSignal.
    const request = new Request(given ? input : resolve(input), { ...init, signal: undefined });
    const broken$ = broken(init.signal ?? (given ? input.signal : undefined));
    const after = <T>(source$: Observable<T> | Promise<T>): Promise<T> =>
      firstValueFrom(merge(broken$, source$));

    const text = await after(request.text());
    const { pathname, searchParams: params } = new URL(request.url);
    if (!pathname.startsWith(`${basePath}/`)) {
      return jsonResponse(refusal(404, 'no_route', `${pathname} is not under the option url, "${url}".`));
    }
    const { method, headers } = request;
    const routed = route(documents, { method, headers, path: pathname.slice(basePath.length), params, text });
    if (!('steps' in routed)) return jsonResponse(routed);
    const asked = routed.steps.map(({ call }) => call);
    calls.push(...asked.map((call) => ({ ...call, value: asJson(call.value) })));

    const [held$, ms] = [holds.use(asked), delays.use(asked)];
    if (held$) await after(held$);
    if (ms) await after(timer(ms, scheduler));
    const drop = drops.use(asked);
    if (drop === 'network') throw networkError();
    const results = routed.steps.map(answer);
    if (drop) throw networkError();

    if (routed.batch) return jsonResponse({ status: 200, body: { results } });
    const isFeed = asked[0].operation === 'live' && results[0].status === 200;
    return isFeed ? feedResponse(documents.transactions$, broken$, scheduler) : jsonResponse(results[0]);
  }

  return {
    url,
    fetch,
    calls,
    get,
    getAll: (store) => asJson(documents.after(store, '').filter(({ version }) => version !== TOMBSTONE)),
    put,
    delete: remove,
    setOffline: (offline) => offline$.next(offline),
    delay: (ms, when) => delays.add(ms, when),
    hold(when) {
      const released$ = new ReplaySubject<void>();
      const end = holds.add(released$, when);
      return () => {
        end();
        released$.next();
      };
    },
    fail(failure, { when, times, body, retryAfter } = {}) {
      if (failure === 'network' || failure === 'lost-reply') return drops.add(failure, when, times);
      if (!(failure >= 400 && failure <= 599)) {
        throw new RangeError(
          `A failure is a status from 400 to 599, "network" or "lost-reply", not ${failure}`,
        );
      }
      body ??= { error: 'test_failure', message: 'The test asked for this failure.' };
      return refusals.add({ status: failure, body, retryAfter }, when, times);
    },
    conflict(store, key, fields) {
      function rival(): void {
        if (fields)
          put(store, documents.withKey(store, { ...get(store, key), ...fields }, toWireKey(key)), key);
        else if (get(store, key) !== undefined) remove(store, key);
      }
      rivals.add(rival, { operation: 'write', store, key }, 1);
    },
  };
}
