import type { seeded, VirtualTime } from '../support/virtual-time.js';
import { leavesDoubt } from './doubt.js';
import type { Ledger, Sent } from './ledger.js';

/** What the server, or a proxy in its place, answered to a change. The answer may not have arrived. */
export interface Answered extends Sent {
  device: string;
  status: number;
  isProxy?: boolean;
}

export interface World {
  time: VirtualTime;
  random: ReturnType<typeof seeded>;
  server: { fetch(request: Request): Response | Promise<Response> };
  /** The chance of each kind of fault. Zero once the faults have ended. */
  faultRate: number;
  /** Also those that the client has given up. */
  writesUnderWay: number;
  /** Whether writes are answered without a body, as by many backends. */
  bodiless: boolean;
  /** Until when a portal answers every request with its page, and a proxy with a 404. */
  portalUntil: number;
  deploymentUntil: number;
  answers: Answered[];
  /** Everything that the network saw, to compare runs and to read a failure. */
  trace: string[];
  /** Broken assertions. They cannot be thrown through `fetch`, whose errors the library retries. */
  violations: Error[];
}

export interface Endpoint {
  device: string;
  /** That of the tab. */
  name: string;
  ledger?: Ledger;
  isOffline(): boolean;
  frozenUntil(): number;
  /** Whether a deposed leader may still be sending, so that requests have no order to check. */
  mayHaveTwoLeaders(): boolean;
  /** Called with the documents of a request that may have been applied, for all that the tab knows. */
  onDoubt?(documents: string[]): void;
}

function changesIn(url: string, { method, body }: RequestInit): Sent[] {
  if (method === 'GET') return [];
  const [store, key] = new URL(url).pathname.slice(1).split('/');
  const value = body && JSON.parse(body as string);
  const changes =
    store === '_batch'
      ? value.changes
      : [{ store, key: key ?? value.id, value, operation: method!.toLowerCase() }];
  return changes.map(({ store, key, operation, value }) => ({
    document: `${store}/${key}`,
    isDelete: operation === 'delete',
    mark: value?.mark,
  }));
}

const webPage = (status: number, text: string) =>
  new Response(`<html><body>${text}</body></html>`, { status, headers: { 'Content-Type': 'text/html' } });

/** A tab's `fetch`: the real server behind a network that delays, loses and refuses. */
export function fetchThrough(world: World, endpoint: Endpoint) {
  const { time, random, server, trace } = world;
  const { device, ledger } = endpoint;
  const fault = () => random.chance(world.faultRate);

  // A rare long delay reorders requests, and outlasts the client's timeout.
  async function travel() {
    await time.sleep(fault() ? random.below(random.pick([400, 400, 4000])) : 1 + random.below(30));
    while (endpoint.frozenUntil() > time.now()) await time.sleep(200);
    if (endpoint.isOffline() || fault()) throw new TypeError('Failed to fetch');
  }

  /** Hands the feed on chunk by chunk, in virtual time, until a fault cuts it. */
  function relay(response: Response, signal: AbortSignal) {
    const reader = response.body!.getReader();
    const cancel = () => void reader.cancel().catch(() => {});
    signal.addEventListener('abort', cancel);
    if (signal.aborted) cancel();
    const body = new ReadableStream({
      async pull(controller) {
        const { done, value } = await reader.read();
        if (done) return controller.close();
        await travel().catch((error) => (cancel(), Promise.reject(error)));
        controller.enqueue(value);
      },
    });
    return new Response(body, { headers: response.headers });
  }

  // A request that the client gave up still travels on, as it does on a real network.
  async function exchange(url: string, { signal, ...init }: RequestInit, changes: Sent[]) {
    const known = ledger?.writes.length ?? 0;
    await travel();
    if (time.now() < world.portalUntil) return webPage(200, 'Accept the terms');
    if (time.now() < world.deploymentUntil) {
      world.answers.push(...changes.map((sent) => ({ ...sent, device, status: 404, isProxy: true })));
      return webPage(404, 'Not Found');
    }
    if (fault()) {
      const status = random.pick([500, 503, 429, 401, 408]);
      return new Response('busy', { status, headers: status === 429 ? { 'Retry-After': '1' } : {} });
    }
    const response = await time.outside(() => server.fetch(new Request(url, init)));
    if (url.includes('/_live')) return relay(response, signal!);
    const text = await time.outside(() => response.text());
    const results = url.endsWith('/_batch') ? JSON.parse(text).results : [response];
    changes.forEach((sent, i) => {
      const { status } = results[i];
      trace.push(`${time.now()} ${endpoint.name} ${JSON.stringify(sent)} ${status}`);
      world.answers.push({ ...sent, device, status });
      if (status < 300 || (sent.isDelete && status === 404)) ledger?.applied(sent, known);
    });
    await travel();
    if (fault()) return new Response('bad gateway', { status: 502 });
    const bare =
      world.bodiless &&
      (response.ok || response.status === 404) &&
      changes.length &&
      !url.endsWith('/_batch');
    return new Response(bare ? null : text, { status: response.status, headers: response.headers });
  }

  return (url: string, init: RequestInit) => {
    const changes = changesIn(url, init);
    let ends: (() => unknown)[] = [];
    try {
      // A counter's writes have no mark to be told by.
      const marked = changes.filter(({ document }) => !document.startsWith('counters/'));
      if (ledger && !endpoint.mayHaveTwoLeaders()) ends = marked.map(ledger.begin);
    } catch (error) {
      world.violations.push(error as Error);
    }
    const end = () => ends.forEach((each) => each());
    const reply = new Promise<Response>((resolve, reject) => {
      init.signal!.addEventListener('abort', () => (end(), reject(init.signal!.reason)));
      world.writesUnderWay += changes.length;
      exchange(url, init, changes)
        .finally(() => (end(), (world.writesUnderWay -= changes.length)))
        .then(resolve, reject);
    });
    const doubt = () => endpoint.onDoubt?.(changes.map(({ document }) => document));
    reply.then((response) => leavesDoubt(response) && doubt(), doubt);
    return reply;
  };
}
