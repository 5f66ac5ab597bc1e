import type { RejectionCause } from '../../protocol/change.js';
import { readKeyPath, toWireKey, type KeyPath } from '../../protocol/keys.js';
import { fieldOf, isEqual, isFields, versionOf } from '../../protocol/values.js';
import { DELETED, isFromBackend, isTombstone, withKey } from '../documents.js';
import { isOk, replyError, type Reply, type SyncError } from '../http.js';
import type { Settings } from '../options.js';
import type { StoredChange } from '../rows.js';

/** What a reply means for its change. */
export type Verdict =
  /** `copy` is what the backend holds now. */
  | { is: 'acknowledged'; copy: unknown }
  | { is: 'failed'; error: SyncError }
  /** A `put` of a document that the backend never had. */
  | { is: 'unborn' }
  | { is: 'conflict'; remote: unknown }
  /** Unless `certain`, the cause may be that the change overtook an earlier one. */
  | { is: 'refused'; cause: RejectionCause; remote?: unknown; certain?: boolean };

export interface Exchange {
  /** With the value as it was sent, `version` included. */
  change: StoredChange;
  reply: Reply;
  keyPath: KeyPath | null;
}

/** The change with the version that follows the last one the backend is known to have. */
export function withVersion(change: StoredChange): StoredChange {
  const { operation, value, base, exact } = change;
  const last = operation === 'add' ? 0 : versionOf(base);
  return exact || last === undefined || !isFields(value)
    ? change
    : { ...change, value: { ...value, version: last + 1 } };
}

/** Whether the backend's copy is the change itself, stored by a request whose reply was lost. */
function isOwnWrite({ value, base }: StoredChange, remote: unknown, updatedAtAttribute: string): boolean {
  if (!isFields(value) || !isFields(remote)) return false;
  const [sent, stored] = [value, remote].map(
    (copy) => JSON.parse(JSON.stringify({ ...copy, version: versionOf(copy) })) as typeof value,
  );
  // The backend may have added fields, but not those that the change removed.
  const names = Object.keys({ ...(isFields(base) && base), ...sent });
  return names.every(
    (name) => name === updatedAtAttribute || isEqual(fieldOf(sent, name), fieldOf(stored, name)),
  );
}

/** A login page, or the list that a POST turns into when a 301 or 302 makes it a GET. */
function isDetour({ response, body }: Reply): boolean {
  const html =
    /html/.test(response?.headers.get('Content-Type') ?? '') ||
    /^\s*</.test(typeof body === 'string' ? body : '');
  return (
    !!response?.redirected && (html || Array.isArray(isFields(body) && 'hasMore' in body ? body.data : body))
  );
}

export function judge(
  { change, reply, keyPath }: Exchange,
  { conflict, updatedAtAttribute }: Pick<Settings, 'conflict' | 'updatedAtAttribute'>,
): Verdict {
  const { operation, key, value, base } = change;
  const { status, body } = reply;
  const isDocument =
    isFields(body) &&
    (keyPath === null ? versionOf(body) !== undefined : isEqual(readKeyPath(body, keyPath), toWireKey(key)));
  const document = isDocument ? withKey(body, keyPath, key) : undefined;
  const refused = (reason: RejectionCause['reason'], why?: string, remote?: unknown): Verdict => ({
    is: 'refused',
    cause: { reason, message: replyError(reply, why).message, status, body },
    remote,
    certain: !!remote,
  });

  if (isOk(reply)) {
    if (isDetour(reply))
      return { is: 'failed', error: replyError(reply, `was redirected to ${reply.response!.url}`) };
    if (operation === 'delete')
      return { is: 'acknowledged', copy: isTombstone(document) ? document : DELETED };
    return { is: 'acknowledged', copy: isFields(value) && document ? { ...value, ...document } : value };
  }
  if (status < 400 || status >= 500 || [401, 408, 425, 429].includes(status)) {
    return { is: 'failed', error: replyError(reply) };
  }

  let remote: unknown;
  if (status === 409) {
    const version = versionOf(body);
    // A copy from a poll stands in for a body that does not show the document.
    const polled = versionOf(change.remote) === versionOf(base) ? undefined : change.remote;
    if (version !== undefined && document) remote = document;
    else if (isTombstone(body)) remote = DELETED;
    else remote = polled;
    // To overwrite, the version is enough.
    if (!remote && version !== undefined && operation !== 'add' && conflict === 'last-write-wins') {
      return { is: 'conflict', remote: { ...(base ?? value), version } };
    }
  }

  if (status === 404 || status === 410 || isTombstone(remote)) {
    if (operation === 'delete') return { is: 'acknowledged', copy: DELETED };
    if (operation === 'add') return refused('refused');
    const known = 'base' in change ? isFromBackend(base, updatedAtAttribute) : (versionOf(value) ?? 0) > 1;
    return known
      ? refused('deleted', `answered ${status}: the document was deleted`, remote)
      : { is: 'unborn' };
  }
  if (status !== 409) return refused('refused');
  if (!remote) return refused('conflict', 'answered 409 without the current document');
  if (isOwnWrite(change, remote, updatedAtAttribute)) return { is: 'acknowledged', copy: remote };
  return operation === 'add'
    ? refused('exists', 'met another document with this key', remote)
    : { is: 'conflict', remote };
}
