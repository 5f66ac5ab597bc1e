// One manager, as the election and the status see it: what it tells the others, and how it follows the outbox.
import type { IDBPDatabase } from 'idb';
import { filter, merge, of, Subject, takeUntil, tap, type Observable, type ObservableInput } from 'rxjs';
import { fromOtherTabs$, postToOtherTabs } from '../../db/channel.js';
import type { Commit } from '../../db/commits.js';
import { connectionOf } from '../../db/connection.js';
import { reread } from '../../db/reread.js';
import type { Callbacks } from '../options/options.js';
import type { Settings } from '../options/settings.js';
import type { SyncEvent, SyncProblem } from './events.js';
import { NOT_STARTED, type Failures, type Progress } from './progress.js';

export interface Participant {
  id: string;
  db: IDBPDatabase;
  settings: Settings;
  messages: Messages;
  callbacks: Callbacks;
}

/** What only the leader knows. */
export interface LeaderState {
  progress: Progress;
  failures: Failures;
}

/** What the managers of one database tell each other, within a tab and across tabs. */
export interface Message extends Partial<LeaderState> {
  /** From the leader. */
  event?: SyncEvent;
  /** Asks the leader for its state. */
  hello?: boolean;
  /** Asks the leader to sync now. It answers with the same text as `synced`, or `true` to all if it cannot. */
  syncNow?: string;
  synced?: string | true;
  /** With `syncNow`: the one store to poll or, with a key, the one document to fetch. Earlier releases sync all. */
  only?: { storeName: string; key?: IDBValidKey };
  /** With `synced`: why that document was not fetched. */
  problem?: SyncProblem;
  /** The manager with this id may have other credentials than the leader. */
  offer?: string;
  /** The leader's have failed, so all managers but this one stand back. */
  handOver?: string;
}

/** With the latest state that was posted from here, or heard while `all$` had a subscriber. */
export interface Messages extends LeaderState {
  all$: Observable<Message>;
  post(message: Message): void;
}

const local$ = /* @__PURE__ */ new Subject<unknown>();

export function messagesOf(database: string): Messages {
  function remember({ progress, failures }: Message): void {
    if (progress) messages.progress = progress;
    if (failures) messages.failures = failures;
  }
  const messages: Messages = {
    all$: merge(local$, fromOtherTabs$).pipe(
      filter((message): message is Message => (message as { database?: string }).database === database),
      tap(remember),
    ),
    post(fields) {
      const message = { ...fields, database };
      remember(message);
      postToOtherTabs(message);
      local$.next(message);
    },
    progress: NOT_STARTED,
    failures: new Map(),
  };
  return messages;
}

/** Reads at once, and again after each commit that matters. Completes when the database closes. */
export function followOutbox<T>(
  db: IDBPDatabase,
  matters: (commit: Commit) => boolean,
  read: () => ObservableInput<T>,
): Observable<T> {
  const { commits$, closed$ } = connectionOf(db);
  return merge(commits$.pipe(filter(matters)), of('first read')).pipe(reread(read), takeUntil(closed$));
}
