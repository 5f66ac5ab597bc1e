import type { ErrorBody, Issue } from './wire.js';

/** The answer to one request, or to one change of a batch. */
export interface Answer {
  status: number;
  /** JSON text. */
  body: string;
  /** Seconds. */
  retryAfter?: number;
}

/**
 * Throw one from `authenticate`, `authorize` or a middleware to choose the status and the `ErrorBody`.
 *
 * @example
 * throw new Refusal(422, 'empty_label', 'A to-do needs a label.');
 */
export class Refusal extends Error {
  override readonly name = 'Refusal';
  /** The body's `issues`, as for a document that does not fit its schema. */
  declare issues?: Issue[];

  constructor(
    /** From 400 to 599, but not 409, whose body is always a document. */
    readonly status: number,
    /** The body's `error`. */
    readonly code: string,
    message: string,
    /** Seconds, for `Retry-After`. */
    readonly retryAfter?: number,
  ) {
    super(message);
    if (!Number.isInteger(status) || status < 400 || status > 599 || status === 409) {
      throw new RangeError(`A Refusal's status is from 400 to 599, but not 409. Got ${status}.`);
    }
  }
}

/** By name, since the ES module and the CommonJS build each have their own class. */
export const isRefusal = (error: unknown): error is Refusal =>
  (error as Refusal | undefined)?.name === 'Refusal';

export const answerOf = ({ status, code, message, issues, retryAfter }: Refusal): Answer => ({
  status,
  body: JSON.stringify({ error: code, message, issues } satisfies ErrorBody),
  retryAfter,
});

/** A user's value for a message: quoted, and cut short. */
export function quote(value: unknown): string {
  const text = JSON.stringify(value) ?? 'nothing';
  return text.length > 80 ? `${text.slice(0, 80)}…` : text;
}

/** Clients know by this code that a 404 is about the document, so no other refusal may have it. */
export const notFound = (store: string, key: string): Refusal =>
  new Refusal(404, 'not_found', `Store ${quote(store)} has no document ${quote(key)}.`);

export const invalidVersion = (version: unknown): Refusal =>
  new Refusal(400, 'invalid_version', `"version" must be a whole number. Got ${quote(version)}.`);

export const invalidBatch = (): Refusal =>
  new Refusal(400, 'invalid_batch', 'The body must be an object with an array "changes".');

export const idempotencyKeyReused = (key: string): Refusal =>
  new Refusal(
    422,
    'idempotency_key_reused',
    `The idempotency key ${quote(key)} was used for another request.`,
  );
