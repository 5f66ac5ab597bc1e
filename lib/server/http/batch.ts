import { type Answer, answerOf, invalidBatch, Refusal } from '../../protocol/refusal.js';
import { isFields } from '../../protocol/values.js';
import { cite, type Limits } from '../limits.js';

export const batchTooLarge = (limits: Limits): Refusal =>
  new Refusal(413, 'batch_too_large', `A batch's bytes are limited to ${cite(limits, 'batchBytes')}.`);

/** The entries of a batch, each still to be checked. */
export function parseBatch(body: unknown, limits: Limits): unknown[] {
  if (!isFields(body) || !Array.isArray(body.changes)) {
    throw invalidBatch();
  }
  if (body.changes.length > limits.batchChanges) {
    throw new Refusal(
      413,
      'batch_too_large',
      `A batch's changes are limited to ${cite(limits, 'batchChanges')}.`,
    );
  }
  return body.changes;
}

/** A conflict carries the stored document, so small changes could add up to a huge reply. Those wrote nothing, and can wait. */
export function formatBatch(answers: Answer[], limits: Limits): string {
  let conflictBytes = 0;
  const results = answers.map((answer) => {
    if (answer.status === 409 && conflictBytes > limits.batchBytes) {
      const message = `This batch's conflicts have more bytes than ${cite(limits, 'batchBytes')}. Send the change again.`;
      answer = answerOf(new Refusal(503, 'reply_too_large', message, 0));
    }
    const { status, body, retryAfter } = answer;
    if (status === 409) conflictBytes += Buffer.byteLength(body);
    return `{"status":${status},"body":${body}${retryAfter === undefined ? '' : `,"retryAfter":${retryAfter}`}}`;
  });
  return `{"results":[${results.join(',')}]}`;
}
