// When a device may look for a change among the backend's copies, and so take another's equal write for it.
import type { VirtualTime } from '../support/virtual-time.js';
import type { Tab } from './tab.js';

/** A new leader has read its outbox by then. */
const TIME_TO_READ = 250;

/** Whether a request may have been applied, for all that this reply shows. A 401 or a 429 says that it was not. */
export const leavesDoubt = ({ status, headers }: Response) =>
  status === 408 || status >= 500 || headers.get('Content-Type') === 'text/html';

/** A new leader cannot know which of the pending changes the last one has sent. */
export function onNewLeader({ sync }: Tab, time: VirtualTime, doubtPending: () => void) {
  sync.events$.subscribe(({ type }) => {
    if (type === 'leading') time.after(TIME_TO_READ, doubtPending);
  });
}
