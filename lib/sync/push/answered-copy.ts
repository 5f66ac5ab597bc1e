// A document that the backend shows in answer to a change, turned into the device's form.
import { fromWireKey, readKeyPath } from '../../protocol/keys.js';
import { codecOfChange } from '../documents/codec.js';
import { numbered } from '../documents/local-versions.js';
import { withLocalKeys } from '../ids/incoming.js';
import { referencesOf } from '../ids/references.js';
import type { Attempt } from './pusher.js';

/** The JSON with this device's keys. Gives `undefined` if it has no id, and so is of no use. */
export async function withKeysOfDevice(
  { pusher, change }: Attempt,
  knownId: IDBValidKey | undefined,
  json: unknown,
): Promise<unknown> {
  const { backend } = pusher.settings;
  const { storeName } = change;
  if (!backend.assignsIds) return json;
  const id = knownId ?? fromWireKey(readKeyPath(json, pusher.idPathOf(storeName)));
  if (id === undefined) return undefined;
  const sent = referencesOf(pusher, change, change.value);
  return pusher.writeAlone([], (tx) => withLocalKeys(backend, tx, { storeName, id }, json, sent));
}

/** Throws if the app's `decode` does. */
export const decodeAnswer = ({ pusher, change }: Attempt, json: unknown): unknown =>
  numbered(pusher.settings, codecOfChange(pusher, change).decode(json), change.base);
