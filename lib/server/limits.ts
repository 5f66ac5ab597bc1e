const MiB = 1024 * 1024;
const DAY = 24 * 60 * 60 * 1000;

/** What the server takes on. A refusal's message names the limit that it met. */
export interface Limits {
  /** Bytes of a document's JSON, without `version` and `updatedAt`. */
  documentBytes: number;
  /** Levels of objects and arrays in a document, itself included. */
  nesting: number;
  /** UTF-8 bytes of a key's text. At most 2,048. */
  keyBytes: number;
  /** Changes in a batch. */
  batchChanges: number;
  /** Bytes of a batch's body. */
  batchBytes: number;
  /** The largest `size` of a page. */
  pageRows: number;
  /** Bytes of documents at which a page ends early. It always holds one. */
  pageBytes: number;
  /** Writes that this instance has accepted and not yet answered. */
  queuedWrites: number;
  /** Bytes of those writes. */
  queuedBytes: number;
  /** Open live feeds of this instance. */
  liveConnections: number;
  /** Open live feeds of this instance in one scope. */
  liveConnectionsPerScope: number;
  /** Unread bytes at which a live feed is cut off. */
  liveBufferBytes: number;
  /** Ms between calls of `authenticate` for an open live feed. */
  reauthenticateInterval: number;
  /** Ms that a write may hold its document's lane. */
  writeTimeout: number;
  /** Ms for which an idempotency key is remembered. */
  idempotencyRetention: number;
  /** Ms for which a deleted document's tombstone is kept. A device that was away for longer resyncs. */
  tombstoneRetention: number;
  /** Changes and uploads that this instance takes from one scope. */
  writesPerSecond: number;
  /** Bytes of an attachment. */
  attachmentBytes: number;
  /** Ms for which an attachment is kept once no document refers to it. */
  attachmentRetention: number;
}

/** The limits that hold unless option `limits` changes them. */
export const DEFAULT_LIMITS: Readonly<Limits> = {
  documentBytes: MiB,
  nesting: 64,
  keyBytes: 1024,
  batchChanges: 1000,
  batchBytes: 8 * MiB,
  pageRows: 1000,
  pageBytes: 8 * MiB,
  queuedWrites: 10_000,
  queuedBytes: 128 * MiB,
  liveConnections: 10_000,
  liveConnectionsPerScope: 1000,
  liveBufferBytes: 4 * MiB,
  reauthenticateInterval: 15_000,
  writeTimeout: 30_000,
  idempotencyRetention: DAY,
  tombstoneRetention: Infinity,
  writesPerSecond: Infinity,
  attachmentBytes: 100 * MiB,
  attachmentRetention: 30 * DAY,
};

/** UTF-8 bytes of a scope, a store's name or an idempotency key. */
export const NAME_BYTES = 255;

const MAXIMA: Partial<Limits> = {
  // A scope, a store and a key share one PostgreSQL index entry, which holds 2,704 bytes.
  keyBytes: 2048,
  // JSON.stringify and the comparison of documents recurse.
  nesting: 1000,
  // A longer timer fires at once.
  reauthenticateInterval: 2 ** 31 - 1,
  writeTimeout: 2 ** 31 - 1,
};

export function resolveLimits(given: Partial<Limits> = {}): Limits {
  const limits = { ...DEFAULT_LIMITS };
  for (const [name, value] of Object.entries(given) as [keyof Limits, number | undefined][]) {
    if (!Object.hasOwn(limits, name)) {
      throw new TypeError(`There is no limit "${name}". The limits are: ${Object.keys(limits).join(', ')}.`);
    }
    if (value === undefined || value === DEFAULT_LIMITS[name]) continue;
    const max = MAXIMA[name] ?? Number.MAX_SAFE_INTEGER;
    if (!Number.isInteger(value) || value < 1 || value > max) {
      throw new RangeError(`limits.${name} must be a whole number from 1 to ${max}. Got ${value}.`);
    }
    limits[name] = value;
  }
  return limits;
}

/** For a message: the limit's value, and the option that changes it. */
export const cite = (limits: Limits, name: keyof Limits): string => `${limits[name]} (limits.${name})`;
