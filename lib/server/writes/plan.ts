import { type Answer, answerOf, Refusal } from '../../protocol/refusal.js';
import type { View } from '../access/realms.js';
import { fileIdsInJson, referencesOf } from '../files/references.js';
import { answerError, type Log } from '../log.js';
import type { ServerTx } from '../options.js';
import type { Commit, Departure, Effects, LogEntry, Receipt, Row, Snapshot } from '../storage/storage.js';
import type { Rules } from './change.js';
import { decideWrite } from './decide.js';
import { receiptBody, replay } from './receipts.js';
import { documentOf, nameOf } from './target.js';

/** A transaction, with what the middleware cannot change about it. */
export interface Job {
  tx: ServerTx;
  view: View;
  /** The JSON of the value that the request held, or `''`. */
  sent: string;
  /** If the write was allowed or computed in view of the stored row: its stamp, or 0 for none. */
  basedOn?: number;
}

/** What became of one job. */
export interface Outcome {
  answer: Answer;
  /** Present if it was written. */
  entry?: LogEntry;
}

export interface Plan extends Effects {
  /** For the jobs from the first on, as far as their documents were read. */
  outcomes: Outcome[];
}

/** The answer to a job whose `basedOn` another instance has overtaken. The job is prepared again. */
export const OVERTAKEN: Answer = answerOf(new Refusal(503, 'overtaken', 'The document has just changed.', 0));

/** Decides one scope's jobs in order. Each sees what the earlier ones wrote. */
class Planner {
  readonly #stored: Map<string, Row>;
  readonly #known: Map<string, Receipt>;
  readonly #rows = new Map<string, Row>();
  readonly #departures = new Map<string, Departure>();
  readonly #receipts: Receipt[] = [];
  readonly #log: LogEntry[] = [];
  #clock: number;

  constructor(
    private readonly snapshot: Snapshot,
    private readonly rules: Rules,
  ) {
    this.#stored = new Map(snapshot.rows.map((row) => [nameOf(row), row]));
    this.#known = new Map(snapshot.receipts.map((receipt) => [receipt.key, receipt]));
    this.#clock = snapshot.clock;
  }

  decide(job: Job): Outcome {
    const { tx, view, sent, basedOn } = job;
    const receipt = tx.idempotency && this.#known.get(tx.idempotency.key);
    if (receipt) return { answer: replay(receipt, tx.idempotency!.fingerprint, sent, view) };

    const name = nameOf(documentOf(tx));
    const stored = this.#rows.get(name) ?? this.#stored.get(name);
    if (basedOn !== undefined && basedOn !== (stored?.stamp ?? 0)) return { answer: OVERTAKEN };

    const stamp = Math.max(this.snapshot.now, this.#clock + 1);
    const { answer, written } = decideWrite(tx, view, stored, this.rules.keyPaths(tx.store), stamp);
    if (!written) return { answer };

    this.#clock = stamp;
    this.#rows.set(name, written.row);
    this.#log.push(written.entry);
    if (written.departure) this.#departures.set(written.departure.slot, written.departure);
    this.#keepReceipt(job, answer, written.row);
    return { answer, entry: written.entry };
  }

  effects(): Effects {
    const { clock, now, unbroken } = this.snapshot;
    const hasFiles = (row?: Row): boolean => fileIdsInJson(row?.body ?? '').length > 0;
    const rows = [...this.#rows.values()];
    return {
      clock: this.#clock,
      gap: unbroken || now <= clock + 1 ? undefined : { after: clock, upTo: now - 1 },
      rows,
      departures: [...this.#departures.values()],
      references: rows
        .filter((row) => hasFiles(row) || hasFiles(this.#stored.get(nameOf(row))))
        .map(referencesOf),
      receipts: this.#receipts,
      log: this.#log,
    };
  }

  #keepReceipt({ tx, sent }: Job, { status, body }: Answer, { realm }: Row): void {
    if (!tx.idempotency) return;
    const lifetime = this.rules.limits.idempotencyRetention * 1000;
    const expires = Math.min(this.snapshot.now + lifetime, Number.MAX_SAFE_INTEGER);
    const receipt = { ...tx.idempotency, status, ...receiptBody(sent, body), realm, expires };
    this.#known.set(receipt.key, receipt);
    this.#receipts.push(receipt);
  }
}

/** The commit that applies these jobs of one scope, or as many of them as the storage reads documents for. */
export function planCommit(scope: string, jobs: Job[], rules: Rules, log: Log): Commit<Plan> {
  const names = jobs.map(({ tx }) => nameOf(documentOf(tx)));
  const documents = new Map(jobs.map(({ tx }, index) => [names[index], documentOf(tx)]));

  function decide(snapshot: Snapshot): Plan {
    const firstUnread = [...documents.keys()].at(snapshot.covered);
    const ready = firstUnread === undefined ? jobs : jobs.slice(0, names.indexOf(firstUnread));
    const planner = new Planner(snapshot, rules);
    const outcomes = ready.map((job): Outcome => {
      try {
        return planner.decide(job);
      } catch (error) {
        // A middleware handed on what JSON cannot carry. That must not fail the other requests of this commit.
        return { answer: answerError(error, log) };
      }
    });
    return { ...planner.effects(), outcomes };
  }

  return {
    scope,
    documents: [...documents.values()],
    idempotencyKeys: [...new Set(jobs.flatMap(({ tx }) => tx.idempotency?.key ?? []))],
    bytes: jobs.reduce((sum, { sent }) => sum + sent.length, 0),
    decide,
  };
}
