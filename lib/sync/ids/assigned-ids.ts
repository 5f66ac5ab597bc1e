// The identity for a backend that assigns ids.
import type { OutgoingChange } from '../../backend/backend.js';
import type { PendingChange } from '../../document/change.js';
import { idOfChange, remoteIdOf } from '../../document/ids.js';
import type { Rejection } from '../../document/state.js';
import { newestChangeId, oldestChangeOf, readChange } from '../../outbox/changes.js';
import { RECORDS } from '../../outbox/records.js';
import { reading, type OutboxTransaction } from '../../outbox/transaction.js';
import { documentId, isSameDocument } from '../../protocol/change.js';
import { DELETED } from '../../protocol/documents.js';
import { keyAt } from '../../protocol/keys.js';
import { isFields } from '../../protocol/values.js';
import { applyEvent } from '../documents/apply.js';
import { decodeAnswer, showsChange } from '../documents/codec.js';
import type { Identity, Syncer } from '../documents/identity.js';
import { AGAIN, waitForPoll, type Prepared, type Turn, type Verdict } from '../documents/verdict.js';
import type { Leadership } from '../leader/leadership.js';
import { dependencyOf } from './dependencies.js';
import { keyOfPulled, readIdOf, withLocalKeys } from './key-map.js';
import { adoptLostCreates, deletionOf, noteTaken, openCreate, verdictOnRepeat } from './lost-creates.js';
import { checkReferencesMatch, withIds, withRemoteId, type BrokenReference } from './outgoing.js';
import { referenceFieldsOf, referencesIn, referencesOf, storesReferringTo } from './references.js';
import { looksLikeId, separateReferences } from './shadowed.js';

async function translate(
  syncer: Syncer,
  tx: OutboxTransaction,
  turn: Turn,
  outgoing: OutgoingChange,
): Promise<Prepared | (BrokenReference & { id?: IDBValidKey })> {
  const { change } = turn;
  const { operation, storeName, key, base, revision } = change;
  const [stored, entry] = await Promise.all([
    readChange(tx, change.id),
    RECORDS.keyEntry.get(tx, storeName, key),
  ]);
  // Another change's attempt may have moved or rewritten it since it was read.
  if (stored?.revision !== revision) return AGAIN;

  const id = idOfChange(change, entry);
  if (id === undefined && operation === 'delete') return { is: 'done', copy: DELETED };
  if (id === undefined && operation === 'put') {
    if (base === undefined || entry?.is !== 'deleted') return { is: 'wait', revision: { operation: 'add' } };
    return {
      is: 'rejected',
      cause: { reason: 'deleted', message: 'The document was deleted' },
      remote: DELETED,
    };
  }

  const isCreate = operation === 'add';
  const obstacle =
    (isCreate && (await verdictOnRepeat(syncer, tx, turn, stored))) ||
    (await dependencyOf(syncer, tx, change));
  if (obstacle) return obstacle;
  await checkReferencesMatch(syncer, tx, outgoing);
  const translated = await withIds(syncer, tx, { ...outgoing, id });
  if (translated.is === 'broken') return { ...translated, id };
  return isCreate ? openCreate(syncer, tx, translated.outgoing) : translated;
}

/** Rejects a change with a broken reference, unless a poll may mend that, or an earlier attempt found it whole. */
async function verdictOnBroken(
  syncer: Syncer,
  { change, polled }: Turn,
  { id, target, message, storeName: referredStore }: BrokenReference & { id?: IDBValidKey },
): Promise<Verdict> {
  if ((target === 'unknown' || target === 'local') && !polled) return waitForPoll(referredStore, 'reference');
  const rejection: Rejection = { is: 'rejected', cause: { reason: 'refused', message } };
  if (id === undefined || !change.maybeSent || !syncer.settings.backend.get) return rejection;
  const { document } = await syncer.backend.get(change.storeName, id);
  if (!isFields(document)) return rejection;
  const copy = decodeAnswer(syncer, change, await syncer.identity.answered(change, id, document));
  return showsChange(syncer, change, copy) ? { is: 'done', copy } : { ...rejection, remote: copy };
}

/** Takes the id of a new document from any other that has it. */
async function claimId(
  syncer: Syncer,
  tx: OutboxTransaction,
  change: PendingChange,
  id: IDBValidKey,
): Promise<void> {
  const { storeName } = change;
  const holder = { storeName, key: (await RECORDS.keyOfId.get(tx, storeName, id)) ?? id };
  if (!isSameDocument(holder, change)) await applyEvent(syncer, tx, holder, { is: 'id-taken', id });
}

export function assignedIds(leader: Leadership): Identity {
  const { db, settings, signals, writeEvenIfFull: write } = leader;
  const { references } = settings;
  /** By store: the creates up to this change are sure to shadow no id. */
  const separatedUpTo = new Map<string, number>();

  async function separateFrom({ id, operation, storeName, key }: PendingChange): Promise<void> {
    if (operation !== 'add' || !looksLikeId(key) || id <= (separatedUpTo.get(storeName) ?? 0)) return;
    const [newestId] = await write(storesReferringTo(references, storeName), (tx) =>
      Promise.all([newestChangeId(tx), separateReferences(syncer, tx, storeName)]),
    );
    separatedUpTo.set(storeName, newestId);
  }

  const identity: Identity = {
    keepsIds: true,
    // It goes out as a `put` only if its document has an id.
    putMayBeNew: false,
    async prepare(turn, outgoing) {
      await separateFrom(turn.change);
      const referredStores = referenceFieldsOf(references, turn.change.storeName).map(([, name]) => name);
      const prepared = await write(referredStores, (tx) => translate(syncer, tx, turn, outgoing));
      return prepared.is === 'broken' ? verdictOnBroken(syncer, turn, prepared) : prepared;
    },
    asSent: withRemoteId,
    async answered(change, knownId, json) {
      const { storeName } = change;
      const id = knownId ?? keyAt(json, leader.idPathOf(storeName));
      if (id === undefined) return undefined;
      const sent = referencesOf(leader, change, change.value);
      return write([], (tx) => withLocalKeys(references, tx, { storeName, id }, json, sent));
    },
    verdictOnBareAnswer: async (change) =>
      change.operation === 'add' ? write([], (tx) => noteTaken(tx, change)) : undefined,
    effectOnOthers(change, copy) {
      const newId = change.operation === 'add' ? remoteIdOf(copy) : undefined;
      if (newId !== undefined) return (tx) => claimId(syncer, tx, change, newId);
      if (change.operation !== 'delete') return undefined;
      return async (tx) => {
        const id = idOfChange(change, await RECORDS.keyEntry.get(tx, change.storeName, change.key));
        if (id === undefined) return;
        // A page that is under way may still list the document, which would now come in under its id, or seem new.
        signals.updated$.next(documentId(change.storeName, id));
        signals.updated$.next(deletionOf(change.storeName, id));
      };
    },
    async pulled(tx, storeName, documents, updates) {
      await adoptLostCreates(syncer, tx, storeName, documents, updates);
      const keyPath = leader.idPathOf(storeName);
      const keys = documents.map(({ id }) => keyOfPulled(references, tx, { storeName, keyPath, id }));
      const jsons = documents.map(({ id, json }) => withLocalKeys(references, tx, { storeName, id }, json));
      const [allKeys, allJsons] = await Promise.all([Promise.all(keys), Promise.all(jsons)]);
      return allKeys.map((key, i) => ({ key, json: allJsons[i] }));
    },
    idOfRow: (_key, row) => remoteIdOf(row),
    idOf: (document) =>
      reading(db, async (tx) => {
        const [pending, entry] = await Promise.all([
          oldestChangeOf(tx, document),
          RECORDS.keyEntry.get(tx, document.storeName, document.key),
        ]);
        if (pending) return readIdOf(tx, pending);
        if (!entry) return document.key;
        return entry.is === 'mapped' ? entry.id : undefined;
      }),
    referencesIn: (storeName, json) => referencesIn(references, storeName, json),
    keysOf: (storeName, ids) =>
      reading(db, (tx) =>
        Promise.all(ids.map(async (id) => (await RECORDS.keyOfId.get(tx, storeName, id)) ?? id)),
      ),
  };
  const syncer: Syncer = { ...leader, identity };
  return identity;
}
