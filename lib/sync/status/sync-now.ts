import {
  defer,
  EMPTY,
  endWith,
  filter,
  firstValueFrom,
  ignoreElements,
  map,
  merge,
  tap,
  type Observable,
} from 'rxjs';
import { countChanges } from '../../outbox/changes.js';
import { randomId } from '../../protocol/random-id.js';
import type { SyncStatus } from './events.js';
import type { Participant } from './participant.js';
import { claimDatabase } from './account.js';
import { statusOf } from './progress.js';
import { allPulledAt, polledStoresOf } from './pulled.js';

/** Asks the leader to sync now, and resolves to the status after that. `sync$` makes sure that there is a leader. */
export async function syncNow(
  participant: Participant,
  sync$: Observable<unknown>,
  status$: Observable<SyncStatus>,
): Promise<SyncStatus> {
  const { db, settings, messages } = participant;
  const accountProblem = settings.account === undefined ? undefined : await claimDatabase(participant);
  if (accountProblem) return statusOf(messages.progress, { pending: await countChanges(db), accountProblem });

  const id = randomId();
  const ask = (): void => messages.post({ syncNow: id });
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
  const stopped$ = sync$.pipe(ignoreElements(), endWith('stopped'));
  const progress = await firstValueFrom(
    merge(answered$, asking$, stopped$).pipe(map(() => messages.progress)),
  );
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
