import { catchError, concatMap, defer, from, lastValueFrom, map, of, takeUntil, type Observable } from 'rxjs';
import type { Change, RejectionCause } from '../../protocol/change.js';
import { toJson } from '../documents.js';
import { groupCommit } from '../group-commit.js';
import { isOk, pathOf, replyError, type HttpRequest, type SyncError } from '../http.js';
import { problemOf } from '../progress.js';
import type { Pull } from '../pull/pull.js';
import type { StoredChange } from '../rows.js';
import type { Term } from '../term.js';
import { wait } from '../wait.js';
import { askApp, type PushErrorHandler } from './ask-app.js';
import { claimCoalesced, type PushSetup } from './claim.js';
import type { Entry, Outcome } from './lanes.js';
import { resolve } from './resolve.js';
import { readChange } from './runs.js';
import { createSend } from './send.js';
import { acknowledge, reject, revise, type Settling } from './settle.js';
import { judge, withVersion, type Verdict } from './verdict.js';

export interface PushCallbacks {
  onpushsuccess(change: Change): unknown;
  /** The app's `onpusherror`, if it has assigned one. */
  errorHandler(): PushErrorHandler | undefined;
}

/** An entry, with what its earlier attempts in this term left behind. */
export interface Attempted extends Entry {
  conflicts?: number;
  /** A poll has looked for the copy that a 409 did not show. */
  polled?: boolean;
}

const METHODS = { add: 'POST', put: 'PUT', delete: 'DELETE' };
/** Further conflicts of one change wait their backoff, so that two clients cannot outbid each other for ever. */
const IMMEDIATE_RESENDS = 3;

const forApp = ({ operation, storeName, key, value }: Change): Change =>
  operation === 'delete' ? { operation, storeName, key } : { operation, storeName, key, value };

/** One try at pushing a change: claim it, send it, judge the reply, and store what follows from that. */
export function createAttempt(
  term: Term,
  { clientId, unmarked }: PushSetup,
  pull: Pull,
  callbacks: PushCallbacks,
): (entry: Attempted, overtaking: boolean) => Observable<Outcome> {
  const { settings, report, keyPaths } = term;
  const write = groupCommit(term.write);
  const send = createSend(term);
  // A tab that was frozen may get the reply to a change that its successor has long since pushed.
  const confirmLeadership = (): Promise<void> => write([], async () => {});

  async function attempt(entry: Attempted, overtaking: boolean): Promise<Outcome> {
    const { order: id, document } = entry;
    const claimed = await write<StoredChange | undefined>([], (tx, journal) =>
      id > unmarked ? claimCoalesced(tx, journal, id) : readChange(tx, id),
    );
    if (!claimed) return { next: 'done' };
    const { operation, storeName, key } = claimed;
    const keyPath = keyPaths.get(storeName) ?? null;

    const settle = <T>(work: (settling: Settling) => Promise<T>): Promise<T> =>
      write([storeName], (tx, journal) => {
        pull.races.learn(document);
        return work({ tx, journal, id, change: claimed, settings });
      });

    async function resend(fields: Partial<StoredChange>, next: Outcome['next'] = 'now'): Promise<Outcome> {
      await settle((settling) => revise(settling, fields));
      return { next };
    }

    async function giveUp(cause?: RejectionCause, remote?: unknown): Promise<Outcome> {
      const rejected = await settle((settling) => reject(settling, cause, remote));
      for (const { id, cause } of rejected) report.event({ type: 'rejected', storeName, key, id, cause });
      // For the tombstone, or for a copy that was held.
      if (cause?.reason === 'deleted' || claimed!.remote) pull.trigger(storeName);
      return { next: 'done' };
    }

    async function reconcile(remote: unknown): Promise<Outcome> {
      await confirmLeadership();
      report.event({ type: 'conflict', storeName, key });
      const resolution = await resolve(claimed!, remote, settings.conflict);
      if ('cause' in resolution) return giveUp(resolution.cause, remote);
      entry.conflicts = (entry.conflicts ?? 0) + 1;
      return resend(resolution.revision, entry.conflicts > IMMEDIATE_RESENDS ? 'backoff' : 'now');
    }

    if (claimed.rival) return reconcile(claimed.rival);

    const change = withVersion(claimed);
    const http: HttpRequest = { path: '', method: METHODS[operation] };
    if (settings.idempotencyKeys) http.idempotencyKey = `${clientId}-${id}-${change.revision ?? 0}`;
    try {
      if (operation !== 'delete') http.body = toJson(change.value, keyPath, key);
    } catch (error) {
      return giveUp({ reason: 'unsendable', message: (error as Error).message });
    }
    try {
      http.path = pathOf(settings, operation, storeName, key);
    } catch (error) {
      // Anything else is a fault in `buildPath`, which a later release of the app can mend.
      if ((error as Error).name !== 'URIError') throw error;
      return giveUp({ reason: 'unsendable', message: problemOf(error).message });
    }

    const reply = await send(change, http);
    const verdict = judge({ change, reply, keyPath }, settings);

    async function follow(verdict: Verdict): Promise<Outcome> {
      if (verdict.is === 'failed') throw verdict.error;
      if (verdict.is === 'unborn') return resend({ operation: 'add', exact: false });
      if (verdict.is === 'conflict') return reconcile(verdict.remote);
      if (verdict.is === 'acknowledged') {
        if (await settle((settling) => acknowledge(settling, verdict.copy))) pull.trigger(storeName);
        report.event({ type: 'pushed', storeName, key, operation });
        term.tell(() => callbacks.onpushsuccess(forApp(change)));
        return { next: 'done' };
      }
      if (verdict.cause.reason !== 'conflict' || entry.polled) return giveUp(verdict.cause, verdict.remote);
      const polled$ = defer(async (): Promise<Outcome> => {
        const step = await lastValueFrom(pull.now(storeName).pipe(takeUntil(term.ended$)), {
          defaultValue: 'ended',
        });
        if (typeof step === 'object') throw step.error;
        entry.polled = true;
        return { next: 'now' };
      });
      return resend({}, guarded(polled$, id));
    }

    const health = verdict.is === 'failed' ? { error: verdict.error } : { reached: true };
    if (verdict.is === 'refused' && !verdict.certain && overtaking)
      return { ...(await resend({}, 'oldest')), ...health };
    const handler = !isOk(reply) && callbacks.errorHandler();
    if (!handler) return { ...(await follow(verdict)), ...health };

    await confirmLeadership();
    const answered$ = defer(() => askApp(handler, structuredClone(forApp(change)), reply)).pipe(
      concatMap((answer) => {
        const remote = 'remote' in verdict ? verdict.remote : undefined;
        if (answer === 'default') return follow(verdict);
        if (answer === 'discard') return giveUp(undefined, 'copy' in verdict ? verdict.copy : remote);
        if ('entity' in answer) return resend({ operation: 'put', value: answer.entity, exact: true });
        const later$ = wait(answer.delay, settings.scheduler).pipe(map((): Outcome => ({ next: 'now' })));
        // After a failure the write may have been applied, so its idempotency key must stay.
        return health.reached ? resend({}, later$) : later$;
      }),
    );
    report.failed(replyError(reply), id);
    return { next: guarded(answered$, id), ...health };
  }

  const guarded = (outcome$: Observable<Outcome>, id: number): Observable<Outcome> =>
    outcome$.pipe(
      catchError((error?: SyncError) => {
        report.failed(error, id);
        return of({ next: 'backoff', error: error ?? {} } as const);
      }),
    );

  return (entry, overtaking) => guarded(from(attempt(entry, overtaking)), entry.order);
}
