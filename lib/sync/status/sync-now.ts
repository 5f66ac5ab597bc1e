import {
  defer,
  EMPTY,
  endWith,
  filter,
  firstValueFrom,
  ignoreElements,
  merge,
  tap,
  type Observable,
} from 'rxjs';
import { countChanges } from '../../outbox/changes.js';
import type { DocumentKey } from '../../protocol/change.js';
import { randomId } from '../../protocol/random-id.js';
import type { SyncStatus } from './events.js';
import type { Message, Participant } from './participant.js';
import { claimDatabase } from './account.js';
import { statusOf } from './progress.js';
import { allPulledAt, chosenStores, polledStoresOf } from './pulled.js';

/** Resolves to the leader's answer, or to nothing if sync stops first. `sync$` makes sure that there is a leader. */
function askLeader(
  { id: offer, messages }: Participant,
  sync$: Observable<unknown>,
  only: Message['only'],
): Promise<Message | undefined> {
  const id = randomId();
  const ask = (): void => messages.post({ syncNow: id, only, offer });
  const answered$ = messages.all$.pipe(
    tap(({ event }) => {
      // A new leader has not heard the question.
      if (event?.type === 'leading') ask();
    }),
    filter(({ synced }) => synced === id || synced === true),
  );
  const asking$ = defer(() => {
    ask();
    return EMPTY;
  });
  return firstValueFrom(merge(answered$, asking$, sync$.pipe(ignoreElements(), endWith(undefined))));
}

/** Asks the leader to sync now, and resolves to the status after that. */
export async function syncNow(
  participant: Participant,
  sync$: Observable<unknown>,
  status$: Observable<SyncStatus>,
  storeName?: string,
): Promise<SyncStatus> {
  const { db, settings, messages } = participant;
  if (storeName !== undefined) chosenStores(participant, storeName);
  const accountProblem = settings.account === undefined ? undefined : await claimDatabase(participant);
  if (accountProblem) return statusOf(messages.progress, { pending: await countChanges(db), accountProblem });

  const answer = await askLeader(participant, sync$, storeName === undefined ? undefined : { storeName });
  const progress = answer?.progress ?? messages.progress;
  try {
    const [pending, lastSyncAt] = await Promise.all([
      countChanges(db),
      progress.lastSyncAt ?? allPulledAt(db, polledStoresOf(participant)),
    ]);
    return statusOf(progress, { pending, lastSyncAt });
  } catch {
    // The connection has closed.
    return firstValueFrom(status$);
  }
}

/** Asks the leader to fetch a document, and resolves to its row after that. */
export async function refresh(
  participant: Participant,
  sync$: Observable<unknown>,
  { storeName, key }: DocumentKey,
): Promise<unknown> {
  const { db, settings } = participant;
  chosenStores(participant, storeName);
  // Throws for what is no key.
  IDBKeyRange.only(key);
  const accountProblem = settings.account === undefined ? undefined : await claimDatabase(participant);
  const answer = accountProblem
    ? { problem: accountProblem }
    : await askLeader(participant, sync$, { storeName, key });
  const problem = answer ? answer.problem : { message: 'Sync has stopped' };
  if (problem) throw Object.assign(new Error(problem.message), problem);
  return db.get(storeName, key);
}
