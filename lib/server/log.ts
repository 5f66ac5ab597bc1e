import { type Answer, answerOf, isRefusal, Refusal } from '../protocol/refusal.js';

/** What option `log` receives. It never holds a document or a header. */
export interface LogRecord {
  level: 'debug' | 'warn' | 'error';
  event: 'request' | 'internal_error' | 'storage_error' | 'out_of_order' | 'feed_cut_off' | 'feed_lost';
  message: string;
  error?: unknown;
  /** Of a `request` that has passed `authenticate`. */
  scope?: string;
  /** Of a `request`: the ms until its reply began. */
  duration?: number;
  /** Of a `request` that was refused: the `error` of its body, or `conflict` for a 409. */
  code?: string;
}

export type Log = (record: LogRecord) => void;

const toConsole: Log = ({ level, message, error }) => {
  if (level !== 'debug') console.error(`synclane: ${message}`, ...(error === undefined ? [] : [error]));
};

/** A logger whose own failure fails no request. */
export const createLog =
  (log: Log = toConsole): Log =>
  (record) => {
    try {
      log(record);
    } catch (error) {
      toConsole({ level: 'error', event: 'internal_error', message: 'Option log threw.', error });
    }
  };

/** The answer to something thrown. An unexpected error goes to the log, and not to the client. */
export function answerError(error: unknown, log: Log): Answer {
  if (isRefusal(error)) return answerOf(error);
  log({ level: 'error', event: 'internal_error', message: 'A request failed.', error });
  return answerOf(
    new Refusal(500, 'internal_error', "The request failed. The cause is in the server's log."),
  );
}
