import { type Answer, answerOf, Refusal } from '../../protocol/refusal.js';
import { cite, type Limits } from '../limits.js';
import type { Log } from '../log.js';

/** Logs that a write has held its lane for too long, and gives its answer. */
export function writeTimedOut(limits: Limits, log: Log): Answer {
  const message = `The write took more ms than ${cite(limits, 'writeTimeout')}. It may still be applied.`;
  log({ level: 'error', event: 'internal_error', message });
  return answerOf(new Refusal(503, 'write_timeout', message, 1));
}
