import { randomUUID } from 'node:crypto';
import type { IsExact } from '../../protocol/exact-numbers.js';
import { keyText } from '../../protocol/keys.js';
import { type Answer, quote, Refusal } from '../../protocol/refusal.js';
import { type InFlight, shuttingDown } from '../in-flight.js';
import { cite } from '../limits.js';
import { answerError, type Log } from '../log.js';
import type { ServerTx, SyncServerOptions } from '../options.js';
import { checkChange, type CheckedChange, type Rules } from './change.js';
import type { WritePipeline } from './pipeline.js';

export interface IntakeParts extends Rules, Pick<SyncServerOptions, 'authorize'> {
  pipeline: WritePipeline;
  inFlight: InFlight;
  closing: AbortSignal;
  log: Log;
}

export interface Intake {
  /** One answer for each input, which has the form of a batch's entry. Throws if the server takes none of them now. */
  write(scope: string, request: Request, inputs: unknown[], isExact: IsExact): Promise<Answer[]>;
  getStats(): { queued: number; refused: number };
}

const isChange = (item: CheckedChange | Answer): item is CheckedChange => 'change' in item;

/** The way into the pipeline: checks, the bound on queued writes, and `authorize`. */
export function createIntake(parts: IntakeParts): Intake {
  const { limits, authorize, pipeline, inFlight, closing, log } = parts;
  const instance = randomUUID();
  const queued = { writes: 0, bytes: 0 };
  let serial = 0;
  let refused = 0;

  function check(input: unknown, isExact: IsExact): CheckedChange | Answer {
    try {
      return checkChange(input, parts, isExact);
    } catch (error) {
      return answerError(error, log);
    }
  }

  /** An idle server takes any request, or one above these limits could never be taken. */
  function admit(writes: number, bytes: number): void {
    if (closing.aborted) throw shuttingDown();
    if (!queued.writes) return;
    const full =
      (queued.writes + writes > limits.queuedWrites && 'queuedWrites') ||
      (queued.bytes + bytes > limits.queuedBytes && 'queuedBytes');
    if (full)
      throw new Refusal(503, 'too_many_writes', `The queue of writes is full at ${cite(limits, full)}.`, 1);
  }

  async function authorized(scope: string, item: CheckedChange | Answer): Promise<CheckedChange | Answer> {
    try {
      if (!isChange(item) || (await authorize?.(scope, item.change)) === true) return item;
      const { operation, store, key } = item.change;
      throw new Refusal(403, 'forbidden', `You may not ${operation} ${quote(key)} in store ${quote(store)}.`);
    } catch (error) {
      return answerError(error, log);
    }
  }

  const toTx = (scope: string, { change, idempotency }: CheckedChange): ServerTx => ({
    _id: `${instance}:${++serial}`,
    objectId: JSON.stringify([scope, change.store, keyText(change.key)]),
    modifiedOn: Date.now(),
    ...change,
    idempotency,
  });

  async function write(
    scope: string,
    request: Request,
    inputs: unknown[],
    isExact: IsExact,
  ): Promise<Answer[]> {
    let items = inputs.map((input) => check(input, isExact));
    const bytes = items.reduce((sum, item) => sum + (isChange(item) ? item.bytes : 0), 0);
    admit(inputs.length, bytes);
    queued.writes += inputs.length;
    queued.bytes += bytes;
    try {
      if (authorize) items = await Promise.all(items.map((item) => authorized(scope, item)));
      const txes = items.filter(isChange).map((item) => toTx(scope, item));
      const results = txes.length ? await pipeline.run({ scope, request, txes, bytes }) : [];
      let next = 0;
      const answers = items.map((item) => (isChange(item) ? results[next++] : item));
      refused += answers.filter(({ status }) => status >= 400).length;
      return answers;
    } finally {
      queued.writes -= inputs.length;
      queued.bytes -= bytes;
    }
  }

  return {
    write: (...args) => inFlight.track(write(...args)),
    getStats: () => ({ queued: queued.writes, refused }),
  };
}
