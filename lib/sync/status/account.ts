import { distinctUntilChanged, map, of, type Observable } from 'rxjs';
import { touchesBookkeeping } from '../../db/commits.js';
import { transact } from '../../db/transact.js';
import { RECORDS } from '../../outbox/records.js';
import { BOOKKEEPING_SCOPE } from '../../outbox/transaction.js';
import type { SyncProblem } from './events.js';
import { followOutbox, type Participant } from './participant.js';

function problemWith(account: string, owner: string | undefined): SyncProblem | undefined {
  if (owner === undefined || owner === account) return undefined;
  const remedy =
    'Sign in as that account to send its changes, or delete the database (reset() on the service)';
  return { message: `The database holds the data of another account than "${account}". ${remedy}` };
}

/** Makes the database the manager's account's, if it is nobody's. Resolves to the problem if it is another's. */
export async function claimDatabase({ db, settings }: Participant): Promise<SyncProblem | undefined> {
  const { account } = settings;
  if (account === undefined) return undefined;
  return transact(db, BOOKKEEPING_SCOPE, async (tx) => {
    const owner = await RECORDS.account.get(tx);
    if (owner !== undefined) return problemWith(account, owner);
    tx.journal.bookkeepingChanged();
    await RECORDS.account.set(tx, [], account);
    return undefined;
  });
}

/** The problem that keeps this manager from syncing, or `undefined` while there is none. */
export function watchAccount({ db, settings }: Participant): Observable<SyncProblem | undefined> {
  const { account } = settings;
  if (account === undefined) return of(undefined);
  return followOutbox(db, touchesBookkeeping, () => RECORDS.account.find(db)).pipe(
    distinctUntilChanged(),
    map((owner) => problemWith(account, owner)),
  );
}
