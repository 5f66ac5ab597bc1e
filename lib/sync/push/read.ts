import { readChange, saveChange } from '../../outbox/changes.js';
import { saveEarlierPacks } from '../../outbox/packs/packed-records.js';
import type { PendingChange } from '../../outbox/pending-change.js';
import { coalesce, mayCoalesce } from './coalesce.js';
import { asFormConflict } from './forms.js';
import type { Pusher } from './pusher.js';

/** Reads a change whose turn has come. Resolves to nothing if it has left the outbox. */
export const read = (pusher: Pusher, id: number): Promise<PendingChange | undefined> =>
  pusher.write([], async (tx) => {
    const stored = await readChange(tx, id);
    if (!stored) return undefined;
    await saveEarlierPacks(tx, stored);
    let change: PendingChange | undefined = (await asFormConflict(pusher.settings, tx, stored)) ?? stored;
    if (mayCoalesce(pusher, change)) {
      const coalesced = await coalesce(pusher, tx, change);
      change = coalesced && { ...coalesced, maybeSent: true };
    }
    if (change && change !== stored) await saveChange(tx, change);
    return change;
  });
