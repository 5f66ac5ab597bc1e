import { type Answer, answerOf, Refusal } from '../../protocol/refusal.js';
import type { Caller } from '../access/caller.js';
import { cite, type Limits } from '../limits.js';

/** One request that writes, for as long as it runs. */
export interface Requester extends Caller {
  request: Request;
  /** Takes each answer as soon as it is known, and gives the one to keep. */
  keep(answer: Answer): Answer;
}

/** A conflict carries the stored document, so small changes could add up to a huge reply. Those wrote nothing, and can wait. */
export function requesterOf(caller: Caller, request: Request, limits: Limits): Requester {
  let conflictBytes = 0;
  function keep(answer: Answer): Answer {
    if (answer.status !== 409) return answer;
    if (conflictBytes > limits.batchBytes) {
      const message = `This batch's conflicts have more bytes than ${cite(limits, 'batchBytes')}. Send the change again.`;
      return answerOf(new Refusal(503, 'reply_too_large', message, 0));
    }
    conflictBytes += Buffer.byteLength(answer.body);
    return answer;
  }
  return { ...caller, request, keep };
}
