import { asJson } from '../../protocol/json.js';
import { keyText, textOf, toWireKey } from '../../protocol/keys.js';
import { heldKey, withHeldKey } from '../../protocol/store-keys.js';
import { isFields } from '../../protocol/values.js';
import type { ErrorBody, WireKey } from '../../protocol/wire.js';
import type { Documents } from './documents.js';

// What a test reads and writes past the client that it tests. No control applies, and no call is recorded.

function write(documents: Documents, change: object): unknown {
  const { status, body } = documents.write(asJson(change));
  if (status >= 400) throw new Error((body as ErrorBody).message);
  return body;
}

export function getDocument(documents: Documents, store: string, key: IDBValidKey): unknown {
  const found = documents.find(store, textOf(key));
  return found && JSON.parse(found.body);
}

/** Creates or replaces, whatever `version` the value holds. */
export function putDocument(
  documents: Documents,
  store: string,
  given: unknown,
  givenKey?: IDBValidKey,
): unknown {
  const keys = documents.keyPaths(store);
  const held = heldKey(asJson(given), keys) as WireKey | undefined;
  const key = (givenKey === undefined ? held : toWireKey(givenKey)) as WireKey;
  const current = documents.find(store, keyText(key));
  let value = given;
  if (isFields(given)) {
    const fields = keys.required && held === undefined ? withHeldKey(given, keys, key) : given;
    value = { ...fields, version: (current?.version ?? 0) + 1 };
  }
  return write(documents, { operation: current ? 'put' : 'add', store, key, value });
}

export function deleteDocument(documents: Documents, store: string, key: IDBValidKey): void {
  write(documents, { operation: 'delete', store, key: toWireKey(key) });
}

/** Sets some fields of a document, which need not exist yet. With `null`, deletes it if it does. */
export function editDocument(
  documents: Documents,
  store: string,
  key: IDBValidKey,
  fields: object | null,
): void {
  const current = getDocument(documents, store, key);
  if (fields) {
    const value = withHeldKey(
      { ...(current as object), ...fields },
      documents.keyPaths(store),
      toWireKey(key),
    );
    putDocument(documents, store, value, key);
  } else if (current !== undefined) {
    deleteDocument(documents, store, key);
  }
}
