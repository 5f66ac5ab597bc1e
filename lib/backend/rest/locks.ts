import { fieldOf, isEqual, isFields } from '../../protocol/values.js';
import type { OutgoingChange } from '../backend.js';
import { toApi } from './documents.js';
import type { Found } from './read-document.js';
import type { Resource } from './resource.js';

/** What a write tells the API about the copy that it starts from, so that the API can refuse it if that is stale. */
export interface Lock {
  /** The value of `lockField`. */
  version?: unknown;
  /** For `If-Match`. */
  etag?: string;
  /** Which of its `formsOf` is sent. */
  form?: number;
}

/** OData lists carry each document's ETag. Elsewhere, only the `GET` of a document tells it. */
export const ETAG_FIELD = '@odata.etag';

export const ANY_ETAG = '*';

/**
 * What `If-Match` may have to hold, in the order to try. A proxy that compresses makes an ETag weak, or adds to it, and
 * the API knows only its own. One that compares strictly takes no weak ETag at all, so last the header is left out.
 */
export function formsOf(etag: string | undefined): (string | undefined)[] {
  const own = etag?.replace(/^W\//, '').replace(/-(gzip|br|zstd)"$/, '"');
  return own === etag ? [etag] : [etag, own, undefined];
}

/** The lock of a copy, as far as the options ask for one. */
export function lockOf({ document, etag }: Omit<Found, 'outcome'>, { lockField, ifMatch }: Resource): Lock {
  return {
    version: lockField && fieldOf(document, lockField),
    etag: ifMatch ? (etag ?? (document[ETAG_FIELD] as string | undefined)) : undefined,
  };
}

/** The lock that lets a change go out at once, or `undefined` if its document must be read first. */
export function lockFromBase(
  { operation, base, precondition }: OutgoingChange,
  resource: Resource,
): Lock | undefined {
  const { version, etag } = lockOf({ document: isFields(base) ? toApi(base) : {} }, resource);
  // A delete has no body to carry the field.
  const sendsVersion = operation === 'put' && resource.lockField !== undefined;
  if (sendsVersion && version === undefined) return undefined;
  const lock = sendsVersion ? { version } : {};

  if (!precondition && !resource.ifMatch) return lock;
  if (!precondition) return resource.memory.refusesAnyEtag ? undefined : { ...lock, etag: ANY_ETAG };
  if (resource.ifMatch) return etag === undefined ? undefined : { ...lock, etag };
  return sendsVersion ? lock : undefined;
}

/** Whether a write with the lock `sent` came too late. If not, its 409 has another cause, such as a unique index. */
export function isOutdated(sent: Lock, current: Lock): boolean {
  if (sent.version !== undefined && !isEqual(sent.version, current.version)) return true;
  return sent.etag !== undefined && sent.etag !== ANY_ETAG && sent.etag !== current.etag;
}
