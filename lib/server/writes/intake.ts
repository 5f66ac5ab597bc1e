import type { IsExact } from '../../protocol/exact-numbers.js';
import { type Answer, Refusal } from '../../protocol/refusal.js';
import type { Caller } from '../access/caller.js';
import { type InFlight, shuttingDown } from '../in-flight.js';
import { cite, type Limits } from '../limits.js';
import { answerError } from '../log.js';
import { checkChange, type CheckedChange } from './change.js';
import type { WritePipeline } from './pipeline.js';
import { OVERTAKEN } from './plan.js';
import type { RateLimit } from './rate-limit.js';
import { type Requester, requesterOf } from './requester.js';
import { vet, type VetParts } from './vet.js';

export interface IntakeParts extends VetParts {
  pipeline: WritePipeline;
  rateLimit: RateLimit;
  inFlight: InFlight;
  closing: AbortSignal;
}

export interface Intake {
  /** One answer for each input, which has the form of a batch's entry. Throws if the server takes none of them now. */
  write(caller: Caller, request: Request, inputs: unknown[], isExact: IsExact): Promise<Answer[]>;
  getStats(): { queued: number; refused: number };
}

const queueFull = (limits: Limits, limit: keyof Limits): Refusal =>
  new Refusal(503, 'too_many_writes', `The queue of writes is full at ${cite(limits, limit)}.`, 1);

const isChange = <T extends CheckedChange>(item: T | Answer): item is T => 'change' in item;

/** Replaces the changes among the items with the answers that `answer` gives for them. */
async function answerChanges<T extends CheckedChange>(
  items: (T | Answer)[],
  answer: (changes: T[]) => Promise<Answer[]>,
): Promise<Answer[]> {
  const changes = items.filter(isChange);
  const answers = changes.length ? await answer(changes) : [];
  let next = 0;
  return items.map((item) => (isChange(item) ? answers[next++] : item));
}

/** Vets and writes changes whose lanes are held, in as many rounds as that takes. */
async function carryOut(
  parts: IntakeParts,
  requester: Requester,
  changes: CheckedChange[],
): Promise<Answer[]> {
  const answers: Answer[] = [];
  while (answers.length < changes.length) {
    const vetted = await vet(parts, requester, changes.slice(answers.length));
    for (const answer of await answerChanges(vetted, (writes) => parts.pipeline.apply(requester, writes))) {
      const change = changes[answers.length];
      answers.push(answer === OVERTAKEN ? (await carryOut(parts, requester, [change]))[0] : answer);
    }
  }
  return answers;
}

/** The way of a request into the pipeline: checks, the bounds on rate and queue, lanes, and vetting. */
export function createIntake(parts: IntakeParts): Intake {
  const { limits, pipeline, rateLimit, inFlight, closing, log } = parts;
  const queued = { writes: 0, bytes: 0 };
  let refused = 0;

  function check(scope: string, input: unknown, isExact: IsExact): CheckedChange | Answer {
    try {
      const checked = checkChange(input, parts, isExact);
      rateLimit.take(scope);
      return checked;
    } catch (error) {
      return answerError(error, log);
    }
  }

  /** An idle server takes any request, or one above these limits could never be taken. */
  function admit(writes: number, bytes: number): void {
    if (closing.aborted) throw shuttingDown();
    if (!queued.writes) return;
    if (queued.writes + writes > limits.queuedWrites) throw queueFull(limits, 'queuedWrites');
    if (queued.bytes + bytes > limits.queuedBytes) throw queueFull(limits, 'queuedBytes');
  }

  async function write(
    caller: Caller,
    request: Request,
    inputs: unknown[],
    isExact: IsExact,
  ): Promise<Answer[]> {
    const items = inputs.map((input) => check(caller.scope, input, isExact));
    const bytes = items.filter(isChange).reduce((sum, item) => sum + item.bytes, 0);
    admit(inputs.length, bytes);
    queued.writes += inputs.length;
    queued.bytes += bytes;
    try {
      const answers = await answerChanges(items, (changes: CheckedChange[]) => {
        const documents = changes.map(({ change }) => change);
        const requester = requesterOf(caller, request, limits);
        return pipeline.inLanes(caller.scope, documents, () => carryOut(parts, requester, changes));
      });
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
