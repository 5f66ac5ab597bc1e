import type { IDBPDatabase } from 'idb';
import { ReplaySubject, type Observable } from 'rxjs';
import { abort, transact, type Work } from '../../db/transact.js';
import { RECORDS, type LeaderToken } from '../../outbox/records.js';
import { OUTBOX_SCOPE, type OutboxTransaction } from '../../outbox/transaction.js';
import { isQuotaError, nothingUnsaved, viewOf } from '../../outbox/unsaved.js';
import type { KeyPath } from '../../protocol/keys.js';
import type { Callbacks } from '../options/options.js';
import type { Settings } from '../options/settings.js';
import type { Participant } from '../status/participant.js';
import { polledStoresOf } from '../status/pulled.js';
import type { Reporter } from '../status/reporter.js';
import { callsTo, type BackendCalls } from './backend-calls.js';
import { createSignals, type Signals } from './signals.js';

/** Runs `work` in a transaction over these stores and the outbox, if this tab still leads. */
export type Write = <T>(storeNames: string[], work: Work<T>) => Promise<T>;

/** One tab's spell as the leader. Once it has ended, nothing that was begun in it writes or reports any more. */
export interface Leadership {
  db: IDBPDatabase;
  settings: Settings;
  backend: BackendCalls;
  report: Reporter;
  signals: Signals;
  callbacks: Callbacks;
  /** The stores that take the backend's documents. */
  polledStores: string[];
  /** By store, once that is known: whether its pages have checkpoints, and so would tell of a restore. */
  givesCheckpoints: Map<string, boolean>;
  /** `null` also for a store that an upgrade removed, which may still have changes to push. */
  keyPathOf(storeName: string): KeyPath | null;
  /** Where the backend's documents hold their id: at the key path or, if the store has none, in `id`. */
  idPathOf(storeName: string): KeyPath;
  write: Write;
  /** `write` for the push. If the quota is full, it runs `work` again with only the writes that cannot be spared. */
  writeEvenIfFull: Write;
  /** Calls the app. What it throws is reported, and sync goes on. */
  tell(callback: () => unknown): void;
  ended$: Observable<void>;
  hasEnded(): boolean;
  end(): void;
}

function readKeyPaths(db: IDBPDatabase): Map<string, KeyPath | null> {
  const tx = db.transaction(db.objectStoreNames);
  tx.done.catch(() => {});
  return new Map(Array.from(db.objectStoreNames, (name) => [name, tx.objectStore(name).keyPath]));
}

export function createLeadership(
  { db, settings, callbacks }: Participant,
  isOurs: (holder?: LeaderToken) => boolean,
  report: Reporter,
): Leadership {
  const keyPaths = readKeyPaths(db);
  const ended$ = new ReplaySubject<void>(1);
  const running = new Set<OutboxTransaction>();
  const unsaved = nothingUnsaved();
  const stopped = new Error('Sync has stopped');
  let ended = false;

  function end(): void {
    if (ended) return;
    ended = true;
    for (const tx of running) abort(tx, stopped);
    ended$.next();
  }

  async function checkToken(tx: OutboxTransaction): Promise<void> {
    running.add(tx);
    const forget = (): boolean => running.delete(tx);
    tx.idb.done.then(forget, forget);
    if (!isOurs(await RECORDS.leader.get(tx))) end();
  }

  async function write<T>(storeNames: string[], work: Work<T>, { isFull = false } = {}): Promise<T> {
    if (ended) throw stopped;
    const scope = [...OUTBOX_SCOPE, ...storeNames.filter((name) => keyPaths.has(name))];
    const view = viewOf(unsaved, isFull);
    const [, result] = await transact(db, scope, (tx) => {
      tx.unsaved = view;
      // The check is among the first requests, so the transaction can still be aborted; `work` need not wait for it.
      return Promise.all([checkToken(tx), work(tx)]);
    });
    view.commit();
    return result;
  }

  async function writeEvenIfFull<T>(storeNames: string[], work: Work<T>): Promise<T> {
    try {
      return await write(storeNames, work);
    } catch (error) {
      if (!isQuotaError(error)) throw error;
      return write(storeNames, work, { isFull: true });
    }
  }

  async function tell(callback: () => unknown): Promise<void> {
    try {
      if (!ended) await callback();
    } catch (error) {
      report.failed(error);
    }
  }

  const signals = createSignals();
  const idPathOf = (storeName: string): KeyPath => keyPaths.get(storeName) ?? 'id';
  function onAnswer(): void {
    if (report.answered().endsSilence) signals.wake$.next();
  }

  return {
    db,
    settings,
    backend: callsTo(settings, idPathOf, ended$, onAnswer),
    report,
    signals,
    callbacks,
    polledStores: polledStoresOf({ db, settings }),
    givesCheckpoints: new Map(),
    keyPathOf: (storeName) => keyPaths.get(storeName) ?? null,
    idPathOf,
    write,
    writeEvenIfFull,
    tell,
    ended$,
    hasEnded: () => ended,
    end,
  };
}

interface Job {
  storeNames: string[];
  work: Work<unknown>;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

/**
 * A `write` that lets the jobs which arrive during one transaction share the next, since a commit costs far more
 * than a request. Jobs of one group run interleaved, so no two may be about one document.
 */
export function groupCommit(write: Write): Write {
  let waiting: Job[] = [];
  let busy = false;

  async function run(jobs: Job[]): Promise<void> {
    try {
      const storeNames = new Set(jobs.flatMap((job) => job.storeNames));
      const results = await write([...storeNames], (tx) => Promise.all(jobs.map((job) => job.work(tx))));
      jobs.forEach((job, i) => job.resolve(results[i]));
    } catch (error) {
      // One document's trouble (a computed store that throws on it) must not fail the others.
      if (jobs.length > 1) await Promise.all(jobs.map((job) => run([job])));
      else jobs[0].reject(error);
    }
  }

  async function drain(): Promise<void> {
    busy = true;
    // Lets the jobs of the same burst join.
    await Promise.resolve();
    while (waiting.length) {
      const jobs = waiting;
      waiting = [];
      await run(jobs);
    }
    busy = false;
  }

  return <T>(storeNames: string[], work: Work<T>) =>
    new Promise<T>((resolve, reject) => {
      waiting.push({ storeNames, work, resolve, reject });
      if (!busy) void drain();
    });
}
