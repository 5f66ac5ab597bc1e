import type { seeded, VirtualTime } from '../../support/virtual-time.js';
import { leavesDoubt } from '../doubt.js';
import type { Api } from './api.js';

export interface World {
  time: VirtualTime;
  random: ReturnType<typeof seeded>;
  api: Api;
  /** The chance of each kind of fault. Zero once the faults have ended. */
  faultRate: number;
  /** Everything that happened, to compare runs and to read a failure. */
  trace: string[];
  /** Broken assertions. They cannot be thrown through `fetch`, whose errors the library retries. */
  violations: Error[];
}

export interface Endpoint {
  device: string;
  isOffline(): boolean;
  isExpired(): boolean;
  /** Called for a request that may have been applied, for all that the device knows. */
  onDoubt(url: string, init: RequestInit): void;
}

const portal = () =>
  new Response('<!doctype html><h1>Sign in</h1>', { headers: { 'Content-Type': 'text/html' } });

/** A device's `fetch`: the API behind a network that delays, loses, and answers in its place. */
export function fetchThrough(world: World, { device, isOffline, isExpired, onDoubt }: Endpoint) {
  const { time, random, api, trace } = world;
  const fault = () => random.chance(world.faultRate);

  // A rare long delay reorders requests, and outlasts the client's timeout.
  async function travel() {
    await time.sleep(fault() ? random.below(random.pick([400, 400, 4000])) : 1 + random.below(30));
    if (isOffline() || fault()) throw new TypeError('Failed to fetch');
  }

  function arrive(url: string, { method, headers, body }: RequestInit) {
    const ifMatch = new Headers(headers).get('If-Match');
    const line = `${time.now()} ${device} ${method} ${url.replace('http://api', '')} ${body ?? ''}`;
    try {
      const answer = api.answer({
        device,
        method: method!,
        url: new URL(url),
        ifMatch,
        isExpired: isExpired(),
        body: body && JSON.parse(body as string),
      });
      const shown: any = answer.body;
      trace.push(`${line} → ${answer.status} ${shown?.results?.map(({ id }) => id) ?? shown?.id ?? ''}`);
      return new Response(JSON.stringify(answer.body), answer);
    } catch (error) {
      trace.push(`${line} → ${(error as Error).message}`);
      world.violations.push(error as Error);
      return new Response(null, { status: 400 });
    }
  }

  let period = { second: 0, requests: 0 };
  function isOverLimit() {
    const second = Math.floor(time.now() / 1000);
    if (second !== period.second) period = { second, requests: 0 };
    return world.faultRate > 0 && ++period.requests > api.traits.rateLimit;
  }

  async function exchange(url: string, init: RequestInit) {
    await travel();
    // No client can know of a create that arrives after it was given up and looked for. The manual says so.
    init.signal!.throwIfAborted();
    if (fault())
      return fault() ? portal() : new Response('busy', { status: random.pick([500, 503, 429, 401]) });
    if (isOverLimit()) return new Response(null, { status: 429, headers: { 'Retry-After': '1' } });
    const response = arrive(url, init);
    await travel();
    return fault() ? new Response('bad gateway', { status: 502 }) : response;
  }

  return (url: string, init: RequestInit) => {
    const reply = new Promise<Response>((resolve, reject) => {
      init.signal!.addEventListener('abort', () => reject(init.signal!.reason));
      exchange(url, init).then(resolve, reject);
    });
    const doubt = () => onDoubt(url, init);
    reply.then((response) => leavesDoubt(response) && doubt(), doubt);
    return reply;
  };
}
