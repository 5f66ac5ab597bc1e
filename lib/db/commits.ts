import { Observable, Subject } from 'rxjs';
import { BOOKKEEPING, CHANGES } from '../outbox/layout.js';
import { fromOtherTabs$, postToOtherTabs } from './channel.js';

/** What one transaction did to one row. A row that holds `undefined` counts as absent. */
export interface RowChange {
  key: IDBValidKey;
  /** The row after and before the transaction. Other tabs are told neither. Nobody may change them. */
  value?: unknown;
  previous?: unknown;
  /** By index name: what the row held at the index's key path before and after. These may be no valid keys. */
  indexed: Map<string, [previous: unknown, next: unknown]>;
}

/** A committed transaction that changed something. */
export interface Commit {
  /** The `id` of the connection. Absent if any database may have changed. */
  database?: string;
  /** The changed rows of each changed store, or `undefined` for "any row". Absent if any store may have changed. */
  stores?: Map<string, RowChange[] | undefined>;
  /** The `documentId`s whose changes entered or left the outbox. Absent if unknown. */
  pending?: Set<string>;
  /** Made in this tab: its rows have values, and it is announced in commit order among this tab's commits. */
  local?: boolean;
  /** It added changes to the outbox. */
  recorded?: boolean;
  /** The outbox and the cursors were emptied. */
  cleared?: boolean;
}

/** Beyond this many rows, other tabs read the store again rather than receive every key. */
const MAX_POSTED_ROWS = 500;

const local$ = /* @__PURE__ */ new Subject<Commit>();

/** The commits of all databases of this origin, from this tab and from others. */
export const commits$ = /* @__PURE__ */ new Observable<Commit>((subscriber) => {
  subscriber.add(local$.subscribe((commit) => subscriber.next(commit)));
  subscriber.add(
    fromOtherTabs$.subscribe((message) => {
      const { commit } = message as { commit?: Commit };
      if (commit) subscriber.next(commit);
    }),
  );
  // A page hears nothing while it is frozen or in the back/forward cache.
  const types = ['resume', 'pageshow'];
  const onWake = (event: Event): void => {
    if ((event as PageTransitionEvent).persisted !== false) subscriber.next({});
  };
  for (const type of types) globalThis.addEventListener?.(type, onWake, true);
  return () => types.forEach((type) => globalThis.removeEventListener?.(type, onWake, true));
});

/** Whether a commit may have changed a store. */
export const touches = (commit: Commit, storeName: string): boolean => commit.stores?.has(storeName) ?? true;

/** Whether a commit may have added or removed pending changes. */
export const touchesChanges = (commit: Commit): boolean => touches(commit, CHANGES);

/** Whether a commit may have changed the rejected list, the account, or which stores have been pulled. */
export const touchesBookkeeping = (commit: Commit): boolean => touches(commit, BOOKKEEPING);

/** Rows as other tabs are told of them: without their values, and not at all if they are many. */
function forOtherTabs(rows: RowChange[] | undefined): RowChange[] | undefined {
  if (!rows || rows.length > MAX_POSTED_ROWS) return undefined;
  return rows.map(({ key, indexed }) => ({ key, indexed }));
}

export function announce(commit: Commit & Required<Pick<Commit, 'stores'>>): void {
  const stores = new Map(Array.from(commit.stores, ([name, rows]) => [name, forOtherTabs(rows)]));
  const pending = commit.pending && commit.pending.size <= MAX_POSTED_ROWS ? commit.pending : undefined;
  local$.next({ ...commit, local: true });
  postToOtherTabs({ commit: { ...commit, stores, pending } });
}
