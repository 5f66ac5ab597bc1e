import { textOf } from '../../protocol/keys.js';
import type { Operation } from '../../protocol/wire.js';

/** One thing that a client asked for. A batch holds one call for each change. */
export interface Call {
  /** `fetch` reads a page or one document, and `live` opens the feed. `upload` and `download` move a file. */
  operation: 'fetch' | 'live' | 'upload' | 'download' | Operation;
  store?: string;
  /** As in a URL, so `1` is `'1'`. For a file, its id. */
  key?: string;
  value?: unknown;
  headers: Headers;
}

/** Which calls a control applies to: those with all these fields, or those that pass a function. */
export type CallMatch =
  { operation?: Call['operation'] | 'write'; store?: string; key?: IDBValidKey } | ((call: Call) => boolean);

/** An HTTP status; `network`, where the request never arrives; or `lost-reply`, where it takes effect unanswered. */
export type Failure = number | 'network' | 'lost-reply';

/** Which calls fail, how often, and with what reply. */
export interface FailureOptions {
  /** Default: every call. */
  when?: CallMatch;
  /** Default: until the returned function is called. */
  times?: number;
  body?: unknown;
  /** Seconds, for `Retry-After`. */
  retryAfter?: number;
}

function matches(match: CallMatch = {}, call: Call): boolean {
  if (typeof match === 'function') return match(call);
  const { operation = call.operation, store = call.store, key } = match;
  const isWrite = ['add', 'put', 'delete'].includes(call.operation);
  return (
    (operation === 'write' ? isWrite : operation === call.operation) &&
    store === call.store &&
    (key === undefined || textOf(key) === call.key)
  );
}

/** Rules that apply to matching calls, each a number of times. */
export interface Rules<T> {
  /** Returns a function that removes the rule. */
  add(effect: T, when?: CallMatch, times?: number): () => void;
  /** The effect of the oldest rule that matches one of the calls, which uses it once. */
  use(calls: Call[]): T | undefined;
}

export function createRules<T>(): Rules<T> {
  const rules = new Set<{ effect: T; when?: CallMatch; times: number }>();
  return {
    add(effect, when, times = Infinity) {
      if (!(times >= 1)) throw new RangeError(`times must be at least 1, not ${times}`);
      const rule = { effect, when, times };
      rules.add(rule);
      return () => void rules.delete(rule);
    },
    use(calls) {
      const rule = [...rules].find(({ when }) => calls.some((call) => matches(when, call)));
      if (!rule) return undefined;
      rule.times--;
      if (rule.times < 1) rules.delete(rule);
      return rule.effect;
    },
  };
}
