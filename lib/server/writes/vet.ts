import { type Answer, quote, Refusal } from '../../protocol/refusal.js';
import { isVisible } from '../access/realms.js';
import { checkReferences } from '../files/access.js';
import { fileIdsInJson } from '../files/references.js';
import { settlesWithin } from '../in-flight.js';
import { answerError, type Log } from '../log.js';
import type { SyncServerOptions } from '../options.js';
import type { Found, Receipt, Row, SyncStorage } from '../storage/storage.js';
import type { CheckedChange, Rules } from './change.js';
import type { Write } from './pipeline.js';
import { replay } from './receipts.js';
import type { Requester } from './requester.js';
import { documentOf, nameOf } from './target.js';
import { writeTimedOut } from './timed-out.js';
import type { Validate } from './schemas.js';

export interface VetParts extends Rules, Pick<SyncServerOptions, 'authorize'> {
  validate: Validate | undefined;
  storage: SyncStorage;
  log: Log;
}

/** A change that may be written, or the answer to one that may not. */
export type Vetted = Write | Answer;

/** Bytes of JSON, which may take twenty times as much memory when parsed. */
const PARSED_AT_ONCE = 512 * 1024;

/** What is stored for a change. */
interface Known {
  row?: Row;
  receipt?: Receipt;
}

async function vetOne(
  parts: VetParts,
  requester: Requester,
  checked: CheckedChange,
  known: Known,
): Promise<Vetted> {
  const { scope, user, view, request } = requester;
  const { change, json, idempotency } = checked;
  // `authorize` would see the write's own result as `previous`, and might refuse what it has allowed.
  if (known.receipt) return replay(known.receipt, idempotency!.fingerprint, json, view);

  await parts.validate?.(change);
  if (view) await checkReferences(parts.storage.files, requester, fileIdsInJson(json));
  if (!parts.authorize) return checked;

  const previous: unknown = isVisible(known.row, view) ? JSON.parse(known.row.body) : undefined;
  if ((await parts.authorize(scope, change, { user, previous, request })) === true) {
    return { ...checked, basedOn: known.row?.stamp ?? 0 };
  }
  const { operation, store, key } = change;
  throw new Refusal(403, 'forbidden', `You may not ${operation} ${quote(key)} in store ${quote(store)}.`);
}

/** Vets side by side, but lets no more stored documents be parsed at once than `PARSED_AT_ONCE`. */
async function vetAll(
  parts: VetParts,
  requester: Requester,
  round: [CheckedChange, Known][],
): Promise<Vetted[]> {
  const vetted: Promise<Vetted>[] = [];
  let parsed = 0;
  for (const [checked, known] of round) {
    if (parsed >= PARSED_AT_ONCE) {
      await Promise.all(vetted);
      parsed = 0;
    }
    parsed += known.row?.body.length ?? 0;
    vetted.push(
      vetOne(parts, requester, checked, known).catch((error: unknown) => answerError(error, parts.log)),
    );
  }
  return Promise.all(vetted);
}

/** The changes up to the first whose document is among the earlier ones, and so is still to be written. */
function ofDistinctDocuments(changes: CheckedChange[]): CheckedChange[] {
  const names = new Set<string>();
  for (const { change } of changes) {
    const name = nameOf(documentOf(change));
    if (names.has(name)) break;
    names.add(name);
  }
  return changes.slice(0, names.size);
}

function knownOf({ rows, receipts }: Found): (checked: CheckedChange) => Known {
  const rowsByName = new Map(rows.map((row) => [nameOf(row), row]));
  const receiptsByKey = new Map(receipts.map((receipt) => [receipt.key, receipt]));
  return ({ change, idempotency }) => ({
    row: rowsByName.get(nameOf(documentOf(change))),
    receipt: idempotency && receiptsByKey.get(idempotency.key),
  });
}

/** The changes from the first on for which `authorize` can be told what is stored now, and what that is. */
async function readKnown(
  parts: VetParts,
  scope: string,
  changes: CheckedChange[],
): Promise<[CheckedChange, Known][]> {
  if (!parts.authorize) return changes.map((checked) => [checked, {}]);
  const distinct = ofDistinctDocuments(changes);
  const found = await parts.storage.read({
    scope,
    documents: distinct.map(({ change }) => documentOf(change)),
    idempotencyKeys: distinct.flatMap(({ idempotency }) => idempotency?.key ?? []),
  });
  const knownFor = knownOf(found);
  return distinct.slice(0, found.covered).map((checked) => [checked, knownFor(checked)]);
}

/**
 * Holds changes against the schemas, the realms of their files and `authorize`. It answers for the first change at
 * least. Those that it leaves must wait until the others are written.
 */
export async function vet(
  parts: VetParts,
  requester: Requester,
  changes: CheckedChange[],
): Promise<Vetted[]> {
  const { limits, log } = parts;
  if (!parts.authorize && !parts.validate && !requester.view) return changes;
  let round: [CheckedChange, Known][];
  try {
    round = await readKnown(parts, requester.scope, changes);
  } catch (error) {
    return new Array<Answer>(changes.length).fill(answerError(error, log));
  }
  const vetted = vetAll(parts, requester, round);
  // A hook that hangs must not keep the lanes.
  if (await settlesWithin(limits.writeTimeout, vetted)) return vetted;
  return new Array<Answer>(changes.length).fill(writeTimedOut(limits, log));
}
