import { quote, Refusal } from '../../protocol/refusal.js';
import type { Caller } from '../access/caller.js';
import type { Connections } from '../feed/connections.js';
import type { Log } from '../log.js';
import type { SyncStorage } from '../storage/storage.js';
import type { Rules } from '../writes/change.js';
import type { Intake } from '../writes/intake.js';
import type { RateLimit } from '../writes/rate-limit.js';
import type { Platform } from './body.js';
import type { Reply } from './replies.js';

export interface RouteParts extends Rules {
  storage: SyncStorage;
  intake: Intake;
  rateLimit: RateLimit;
  connections: Connections;
  closing: AbortSignal;
  log: Log;
}

/** A request that has passed `authenticate`. */
export interface Call {
  request: Request;
  platform: Platform;
  caller: Caller;
  /** Behind `basePath`, as it was sent. */
  path: string;
  params: URLSearchParams;
}

/** Answers a call, or throws a `Refusal`. */
export type Route = (parts: RouteParts, call: Call) => Promise<Reply>;

function decode(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    throw new Refusal(400, 'invalid_url', `${quote(segment)} is not percent-encoded UTF-8.`);
  }
}

/** All that follows the store is the key, since synceddb leaves a key's slashes unencoded. */
export function targetOf({ path }: Call): { store: string; key?: string } {
  const [, store, ...key] = path.split('/');
  return { store: decode(store), key: key.length ? decode(key.join('/')) : undefined };
}
