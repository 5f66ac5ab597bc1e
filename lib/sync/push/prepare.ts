// Turns a change into what the backend gets, or finds the verdict that needs no request.
import type { OutgoingChange } from '../../backend/backend.js';
import { valueToSend, type PendingChange } from '../../document/change.js';
import { isTombstone, withVersion } from '../../protocol/documents.js';
import { isEqual, versionOf } from '../../protocol/values.js';
import { codecOf, unlessThrowing, warnOfLostDates } from '../documents/codec.js';
import { waitForPoll, type Prepared, type Turn, type Verdict } from '../documents/verdict.js';
import type { Pusher, Tracked } from './pusher.js';

type Uses = Pick<Pusher, 'backend' | 'settings' | 'identity' | 'report' | 'gates' | 'clientId' | 'keyPathOf'>;

export async function prepare(uses: Uses, turn: Turn): Promise<Prepared> {
  const { settings, identity } = uses;
  const { change } = turn;
  // The poll that it has waited for shows nothing if it was answered as a guest's.
  if (turn.polled) await uses.backend.checkSignedIn();
  // Before a conflict is settled, or a reference that lacks the fields of its upload would look like an edit.
  for (const gate of uses.gates) {
    const verdict = await gate(turn);
    if (verdict) return verdict;
  }
  const verdict = verdictWithoutRequest(uses, turn);
  if (verdict) return verdict;

  const { id, operation, storeName, key, revision, stage } = change;
  const { keyPath, encode, decode } = codecOf(uses, change);
  const encoded = (document: unknown): unknown => settings.versions.forBackend(encode(document));
  let value: unknown;
  try {
    if (operation !== 'delete') value = encoded(valueToSend(change));
  } catch (error) {
    return {
      is: 'rejected',
      cause: { reason: 'unsendable', message: (error as Error)?.message ?? `${error}` },
    };
  }
  unlessThrowing(() => warnOfLostDates(uses, storeName, change.value, () => decode(value)));
  const base = change.base === undefined ? undefined : unlessThrowing(() => encoded(change.base));
  // What an upgrade did on the device alone is not the backend's business.
  const copy = change.upgrade && withVersion(change.value, versionOf(change.base));
  if (copy && isEqual(encoded(copy), base)) return { is: 'done', copy, wasUnsent: true };

  // An existence check has another value than the change itself, which may have used the key.
  const hasKey = settings.idempotencyKeys && stage.is !== 'existence-check';
  const idempotencyKey = hasKey ? `${uses.clientId}-${id}-${revision}` : undefined;
  const prepared = await identity.prepare(turn, {
    operation,
    storeName,
    keyPath,
    key,
    id: key,
    value,
    base,
    idempotencyKey,
    mayBeApplied: change.maybeSent,
  });
  if (prepared.is !== 'ready' || !isConditional(uses, change)) return prepared;

  const { outgoing } = prepared;
  // There and back, as `base` went: a date, say, has more than one form.
  const asSent = (json: unknown): unknown => identity.asSent(encoded(decode(json)), outgoing);
  const precondition: OutgoingChange['precondition'] = (current) =>
    settings.versions.isStill(current, outgoing.base, asSent);
  return { is: 'ready', outgoing: { ...outgoing, precondition } };
}

/** Whether a change must meet what this device has not seen. An edit must also for a delete that may follow it. */
function isConditional({ settings }: Uses, { operation, storeName, stage, upgrade }: PendingChange): boolean {
  const { policy, deletesYield } = settings.rulesOf(storeName);
  if (operation === 'add' || stage.is === 'overridden') return false;
  return deletesYield || (operation === 'put' && (policy !== 'last-write-wins' || upgrade !== undefined));
}

function verdictWithoutRequest(uses: Uses, { change, polled }: Turn): Verdict | undefined {
  const { operation, storeName, stage, base, baseIsKnown, pulledCopy } = change;
  if (stage.is === 'in-conflict') return { is: 'conflict', remote: stage.remote };
  // A backend that checks no versions would store its 1, so a poll first shows whether that has the document.
  if (stage.is === 'existence-check')
    return polled || uses.report.isFailing(storeName) ? undefined : waitForPoll(storeName, 'version');

  if (operation !== 'delete' || !isConditional(uses, change) || !uses.settings.versions.areShared)
    return undefined;
  // A backend need not check the version of a delete, so a poll first shows whether the document has changed.
  if (!polled) return waitForPoll(storeName, 'delete');
  const hasChanged =
    pulledCopy !== undefined && !isTombstone(pulledCopy) && versionOf(pulledCopy) !== versionOf(base);
  // synceddb does not record what a delete has seen.
  return hasChanged && baseIsKnown ? { is: 'conflict', remote: pulledCopy } : undefined;
}

/**
 * A `put` without a row can bring a `version` that the backend never gave, as when the app copies another document.
 * A request with that version could arrive late, fit the document by then, and undo the edits in between. So until
 * the backend is known to have come that far, the change goes out with version 1, which no document fits.
 */
export function asCheckIfNeeded(
  { settings, identity }: Uses,
  entry: Tracked,
  change: PendingChange,
): PendingChange {
  const { operation, stage, base, baseIsKnown, pulledCopy } = change;
  if (!settings.versions.areShared || !identity.putMayBeNew || entry.isKnownToExist) return change;
  const bringsOwnVersion =
    operation === 'put' && stage.is === 'ready' && baseIsKnown && versionOf(base) === undefined;
  const isAhead = bringsOwnVersion && isAheadOf(Math.max(0, versionOf(pulledCopy) ?? 0), change);
  return isAhead ? { ...change, stage: { is: 'existence-check' } } : change;
}

/** Whether the object that the app saved had a higher version than this one. A write adds one. */
export const isAheadOf = (version: number, { value }: PendingChange): boolean =>
  (versionOf(value) ?? 1) - 1 > version;
