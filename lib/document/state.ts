// What this device knows of one document, and all that can happen to it. `next.ts` gives each event its meaning.
import type { RejectedChange, RejectionCause } from '../protocol/change.js';
import type { History } from '../protocol/history.js';
import type { Merge } from '../protocol/merge.js';
import type { LiveTransaction } from '../protocol/wire.js';
import type { PendingChange } from './change.js';
import type { IdState } from './ids.js';
import type { Save } from './saves.js';
import type { Versions } from './versions.js';

/**
 * Without changes, the row is the backend's newest copy. With changes, the oldest of them carries that copy
 * (`newestCopyOf`), and the row is what the app wrote last.
 */
export interface DocumentState {
  row: unknown;
  /** Oldest first. Those beyond `changesNeededBy` an event may be left out. */
  changes: PendingChange[];
  /** A listed copy that cannot become the row yet. The end of each poll offers it again. */
  held: unknown;
  /** What other devices changed lately, for forms that are open on an earlier copy. */
  history: History;
  /** What this device's own writes changed lately, for the same forms. */
  saves: Save[];
  /** The newest copy is from a reply, which showed only these fields. The backend may hold anything in the others. */
  shown?: string[];
  /** Only where the backend assigns ids. */
  id?: IdState;
}

/** A change is given up. */
export interface Rejection {
  is: 'rejected';
  /** There is none if the app has told sync to drop the change. */
  cause?: RejectionCause;
  /** The backend's copy, if the answer showed it. */
  remote?: unknown;
  /** The key names another document on the backend, so it must never be sent again. */
  isKeyUnsafe?: boolean;
}

/** What the backend or the app says of a document's oldest change. */
export type Answer =
  /** `copy` is what the backend holds now: as far as a reply has `shown` it or, with `wasUnsent`, without a request. */
  | { is: 'done'; copy: unknown; shown?: string[]; wasUnsent?: boolean }
  | Rejection
  | { is: 'conflict'; remote: unknown }
  /** The app's conflict function has given this `value`, or with `undefined` has given way. */
  | { is: 'resolved'; remote: unknown; value: unknown }
  /** It goes out again, with these fields and a new idempotency key. */
  | { is: 'revised'; fields?: Partial<PendingChange> }
  /** No request for it has been applied. */
  | { is: 'not-applied' };

/** A transaction of the live feed. */
export interface Announcement {
  is: 'announced';
  transaction: Omit<LiveTransaction, 'key'>;
  /** The stamp up to which pages have told of the store. */
  cursorStamp: string;
  decode(json: unknown): unknown;
}

export type DocumentEvent =
  /** A copy or a tombstone, from a page or a lookup. It is overtaken if a later answer or transaction came first. */
  | { is: 'arrived'; copy: unknown; isOvertaken: boolean }
  | Announcement
  /** A pass did not list it. With `isGone`, the backend has confirmed that it has no such document. */
  | { is: 'unlisted'; isGone: boolean }
  /** `change` is the oldest change as its attempt read it. */
  | (Answer & { change: PendingChange })
  /** The oldest change is about to go out. */
  | { is: 'turn' }
  /** No other document's change lies between the changes with these ids, and none of them was ever sent. */
  | { is: 'coalesced'; from: number; to: number }
  /** A listed document with this id is taken for the result of its create. */
  | { is: 'id-found'; id: IDBValidKey }
  /** The backend has given this id to another document. */
  | { is: 'id-taken'; id: IDBValidKey }
  /** A document that it refers to has another key now. */
  | { is: 'reference-moved'; move(document: unknown): unknown };

/** The next state, and what to announce. */
export interface Transition {
  state: DocumentState;
  /** These join the list of rejected changes. */
  rejected?: RejectedChange[];
  /** The policy was applied, or the app's function must be asked. */
  hadConflict?: boolean;
  /** A poll would bring the document up to date. */
  needsPoll?: boolean;
  /** For an announcement that is not old: whether it was applied, or a transaction before it is missing. */
  feed?: 'applied' | 'gap';
}

/** What the options, the backend and the moment mean for a store's documents. */
export interface Rules {
  versions: Versions;
  /** `app` stands for a function. */
  policy: 'last-write-wins' | 'server-wins' | 'merge' | 'app';
  merge: Merge;
  /** A delete gives way to an edit that this device has not seen. */
  deletesYield: boolean;
  /** An edit sends only the fields that differ from its base. */
  sendsPatches: boolean;
  /** The field that holds a copy's stamp. */
  stampField: string;
  /** A live feed brings copies too, and their stamps can be compared. */
  hasFeed: boolean;
  /** An answer may be the backend's record of an earlier one, as with idempotency keys. */
  answersMayBeOld: boolean;
  /** The quota is full, so that only what frees space can be stored. */
  isQuotaFull: boolean;
  now: number;
}
