import type { OutgoingChange } from '../../backend/backend.js';
import { isTombstone } from '../../protocol/documents.js';
import { isEqual, isFields, omit, versionOf } from '../../protocol/values.js';
import { codecOfChange, warnOfLostDates, type Codec } from '../documents/codec.js';
import { withRemoteId } from '../ids/outgoing.js';
import { prepareIds } from '../ids/prepare.js';
import { valueToSend } from './as-sent.js';
import { verdictBeforeCheck } from './existence-check.js';
import { prepareFiles } from './files.js';
import type { Attempt } from './pusher.js';
import type { Prepared, Verdict } from './verdict.js';

/** The result of `convert`, or `undefined` if it throws. */
function unlessThrowing(convert: () => unknown): unknown {
  try {
    return convert();
  } catch {
    return undefined;
  }
}

function encoded({ pusher }: Attempt, codec: Codec, document: unknown): unknown {
  const json = codec.encode(document);
  return pusher.settings.backend.unversioned && isFields(json) ? omit(json, 'version') : json;
}

/** The change as a backend gets it. Throws if its value cannot be encoded. */
function outgoingOf(attempt: Attempt, codec: Codec): OutgoingChange {
  const { pusher, change } = attempt;
  const { id, operation, storeName, key, revision } = change;
  const value = operation === 'delete' ? undefined : encoded(attempt, codec, valueToSend(change));
  const base =
    change.base === undefined ? undefined : unlessThrowing(() => encoded(attempt, codec, change.base));
  // An existence check has another value than the change itself, which may have used the key.
  const hasKey = pusher.settings.idempotencyKeys && change.stage.is !== 'existence-check';
  const idempotencyKey = hasKey ? `${pusher.clientId}-${id}-${revision}` : undefined;
  return { operation, storeName, keyPath: codec.keyPath, key, id: key, value, base, idempotencyKey };
}

/** Whether a change must not replace what this device has not seen. A delete has no fields, so only one policy stops it. */
function isConditional({ pusher, change }: Attempt): boolean {
  const policy = pusher.settings.storeOf(change.storeName).conflict;
  if (change.operation === 'add' || change.stage.is === 'overridden') return false;
  return change.operation === 'delete' ? policy === 'server-wins' : policy !== 'last-write-wins';
}

function preconditionOf(
  attempt: Attempt,
  codec: Codec,
  { base, keyPath, id }: OutgoingChange,
): OutgoingChange['precondition'] {
  const { unversioned, assignsIds } = attempt.pusher.settings.backend;
  if (!unversioned) return (current) => versionOf(current) === versionOf(base);
  return (current) => {
    // There and back, as `base` went: a date, say, has more than one form.
    const json = encoded(attempt, codec, codec.decode(current));
    return isEqual(assignsIds && isFields(json) ? withRemoteId(json, keyPath, id) : json, base);
  };
}

/** A backend need not check the version of a delete, so a poll first shows whether the document has changed. */
function verdictOnDelete({ change, polledFor }: Attempt): Verdict | undefined {
  const { storeName, base, pulledCopy } = change;
  if (polledFor === undefined) return { is: 'poll-first', storeName };
  const hasChanged =
    pulledCopy !== undefined && !isTombstone(pulledCopy) && versionOf(pulledCopy) !== versionOf(base);
  // synceddb does not record what a delete has seen.
  return hasChanged && change.baseIsKnown ? { is: 'conflict', remote: pulledCopy } : undefined;
}

function verdictWithoutRequest(attempt: Attempt): Verdict | undefined {
  const { operation, stage } = attempt.change;
  if (stage.is === 'in-conflict') return { is: 'conflict', remote: stage.remote };
  if (stage.is === 'existence-check') return verdictBeforeCheck(attempt);
  const checksVersion = isConditional(attempt) && !attempt.pusher.settings.backend.unversioned;
  return operation === 'delete' && checksVersion ? verdictOnDelete(attempt) : undefined;
}

/** Turns a change into what the backend gets, or finds the verdict that needs no request. */
export async function prepare(attempt: Attempt): Promise<Prepared> {
  const { pusher, change } = attempt;
  const { assignsIds } = pusher.settings.backend;
  // Before a conflict is settled, or a reference that lacks the fields of its upload would look like an edit.
  const verdictOnFiles = await prepareFiles(attempt);
  if (verdictOnFiles) return verdictOnFiles;
  const verdict = verdictWithoutRequest(attempt);
  if (verdict) return verdict;

  const codec = codecOfChange(pusher, change);
  let outgoing: OutgoingChange;
  try {
    outgoing = outgoingOf(attempt, codec);
  } catch (error) {
    return {
      is: 'rejected',
      cause: { reason: 'unsendable', message: (error as Error)?.message ?? `${error}` },
    };
  }
  unlessThrowing(() =>
    warnOfLostDates(pusher, change.storeName, change.value, () => codec.decode(outgoing.value)),
  );

  const prepared: Prepared = assignsIds ? await prepareIds(attempt, outgoing) : { is: 'ready', outgoing };
  if (prepared.is !== 'ready' || !isConditional(attempt)) return prepared;
  return {
    is: 'ready',
    outgoing: { ...prepared.outgoing, precondition: preconditionOf(attempt, codec, prepared.outgoing) },
  };
}
