import { BehaviorSubject, filter, firstValueFrom, map, merge, NEVER, Observable, timer } from 'rxjs';
import type { SchedulerLike } from 'rxjs';
import { asJson } from '../../protocol/json.js';
import { Refusal } from '../../protocol/refusal.js';
import type { BatchResult, LiveTransaction } from '../../protocol/wire.js';
import { type Call, createRules, type Failure } from './faults.js';
import { feedResponse, fileResponse, jsonResponse } from './responses.js';
import { type Incoming, refused, type Route, type Step } from './route.js';

/** The backend at the far end of a `Network`. */
export interface Endpoint {
  url: string;
  route(request: Incoming): Route;
  transactions$: Observable<LiveTransaction>;
}

const resolveUrl = (address: string | URL): URL => new URL(address, 'http://localhost');

function failToFetch(): never {
  throw new TypeError('Failed to fetch');
}

function errorOnAbort(signal: AbortSignal): Observable<never> {
  return new Observable((subscriber) => {
    const abort = (): void => subscriber.error(signal.reason);
    if (signal.aborted) abort();
    signal.addEventListener('abort', abort);
    return () => signal.removeEventListener('abort', abort);
  });
}

/** Carries requests to a backend in memory, with the faults that a test has asked for. */
export class Network {
  readonly offline$ = new BehaviorSubject(false);
  readonly calls: Call[] = [];
  readonly delays = createRules<number>();
  readonly holds = createRules<Observable<void>>();
  readonly drops = createRules<Exclude<Failure, number>>();
  readonly refusals = createRules<BatchResult>();
  /** Another client's writes, each made just before a matching call is answered. */
  readonly earlierWrites = createRules<() => void>();

  constructor(
    private readonly endpoint: Endpoint,
    private readonly scheduler: SchedulerLike,
  ) {}

  async fetch(input: string | URL | Request, init: RequestInit = {}): Promise<Response> {
    const isRequest = input instanceof Request;
    // The signal stays apart: under jsdom, Node's Request refuses the page's AbortSignal.
    const request = new Request(isRequest ? input : resolveUrl(input), { ...init, signal: undefined });
    const broken$ = this.#errorWhenBroken(init.signal ?? (isRequest ? input.signal : undefined));
    const unlessBroken = <T>(source: Observable<T> | Promise<T>): Promise<T> =>
      firstValueFrom(merge(broken$, source));

    const route = this.#route(request, new Uint8Array(await unlessBroken(request.arrayBuffer())));
    if (route.kind === 'refused') return jsonResponse(route.result);
    const calls = route.steps.map(({ call }) => call);
    this.calls.push(...calls.map((call) => ({ ...call, value: asJson(call.value) })));

    const released$ = this.holds.use(calls);
    const delay = this.delays.use(calls);
    if (released$) await unlessBroken(released$);
    if (delay) await unlessBroken(timer(delay, this.scheduler));

    const drop = this.drops.use(calls);
    if (drop === 'network') failToFetch();
    const results = route.steps.map((step) => this.#answer(step));
    if (drop === 'lost-reply') failToFetch();

    if (route.kind === 'batch') return jsonResponse({ status: 200, body: { results } });
    if (route.kind === 'feed' && results[0].status === 200) {
      return feedResponse(this.endpoint.transactions$, broken$, this.scheduler);
    }
    const [{ body }] = results;
    return body instanceof Uint8Array ? fileResponse(body) : jsonResponse(results[0]);
  }

  /** Errors when the client aborts or the backend goes offline. */
  #errorWhenBroken(signal?: AbortSignal | null): Observable<never> {
    return merge(
      signal ? errorOnAbort(signal) : NEVER,
      this.offline$.pipe(filter(Boolean), map(failToFetch)),
    );
  }

  #route({ url, method, headers }: Request, bytes: Uint8Array): Route {
    const basePath = resolveUrl(this.endpoint.url).pathname.replace(/\/+$/, '');
    const { pathname, searchParams: params } = new URL(url);
    if (!pathname.startsWith(`${basePath}/`)) {
      const message = `${pathname} is not under the option url, "${this.endpoint.url}".`;
      return refused(new Refusal(404, 'no_route', message));
    }
    const path = pathname.slice(basePath.length);
    return this.endpoint.route({
      method,
      headers,
      path,
      params,
      bytes,
      text: new TextDecoder().decode(bytes),
    });
  }

  #answer(step: Step): BatchResult {
    const refusal = this.refusals.use([step.call]);
    if (refusal) return refusal;
    this.earlierWrites.use([step.call])?.();
    return step.answer();
  }
}
