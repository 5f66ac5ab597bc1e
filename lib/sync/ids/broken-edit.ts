import { isFields } from '../../protocol/values.js';
import { decodeAnswer, withKeysOfDevice } from '../push/answered-copy.js';
import { isOwnWrite } from '../push/own-write.js';
import type { Attempt } from '../push/pusher.js';
import type { Rejection, Verdict } from '../push/verdict.js';

/** An edit that refers to a document which is gone now, but may have been there at an earlier attempt. */
export interface BrokenEdit {
  is: 'broken-edit';
  /** That of the edited document. */
  id: IDBValidKey;
  rejection: Rejection;
}

/** Rejects the edit, unless the backend has it already, from a request whose reply was lost. */
export async function verdictOnBrokenEdit(attempt: Attempt, { id, rejection }: BrokenEdit): Promise<Verdict> {
  const { pusher } = attempt;
  const { storeName } = attempt.change;
  if (!pusher.settings.backend.get) return rejection;
  const json = await pusher.backend.get({ storeName, keyPath: pusher.idPathOf(storeName), id });
  if (!isFields(json)) return rejection;
  const copy = decodeAnswer(attempt, await withKeysOfDevice(attempt, id, json));
  return isOwnWrite(attempt, copy) ? { is: 'acknowledged', copy } : rejection;
}
