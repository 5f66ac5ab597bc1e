// What a CRUD API asks before it looks at a request: whether the caller is signed in, and has not asked too often.
import type { TimestampProvider } from 'rxjs';
import type { BatchResult } from '../../../protocol/wire.js';
import type { CrudOptions } from './tables.js';

/** How an API answers an expired session: with a status, or as it answers a guest, who sees no documents. */
export type Expiry = 401 | 403 | 419 | 'guest';

export class Admission {
  /** While it is set, the session is expired. */
  expiry?: Expiry;
  #periodEndsAt = -Infinity;
  #requests = 0;

  constructor(
    private readonly rateLimit: CrudOptions['rateLimit'],
    private readonly clock: TimestampProvider,
  ) {}

  /** Counts a request, and gives its answer if it is turned away. */
  refusal(): BatchResult | undefined {
    const { expiry } = this;
    return (
      this.#overLimit() ??
      (typeof expiry === 'number' ? { status: expiry, body: { message: 'Sign in first.' } } : undefined)
    );
  }

  #overLimit(): BatchResult | undefined {
    if (!this.rateLimit) return undefined;
    const now = this.clock.now();
    if (now >= this.#periodEndsAt) [this.#periodEndsAt, this.#requests] = [now + this.rateLimit.per, 0];
    if (++this.#requests <= this.rateLimit.requests) return undefined;
    return {
      status: 429,
      body: { message: 'Too many requests.' },
      retryAfter: Math.ceil((this.#periodEndsAt - now) / 1000),
    };
  }
}
