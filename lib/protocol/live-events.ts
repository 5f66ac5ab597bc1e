// The text of `GET /_live`, which is a stream of server-sent events.
import type { LiveTransaction } from './wire.js';

/** An empty comment, which shows that the connection is alive. */
export const HEARTBEAT_TEXT = ':\n\n';

/** JSON text has no raw line break, so no value can end its event early. */
export const eventTextOf = (transaction: LiveTransaction): string =>
  `event: tx\ndata: ${JSON.stringify(transaction)}\n\n`;
