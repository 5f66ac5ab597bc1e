import { Injectable } from '@angular/core';
import { distinctUntilChanged, map, of, switchMap, timer, type Observable } from 'rxjs';
import { deepMerge, store, type DeclaredConfig, type Pair, type Synced } from 'synclane';
import { injectSynclane, type Task } from 'synclane/angular';
import { createAttachments, type Attachment } from 'synclane/attachments';

export type Site = { id: string; name: string; town: string };
export type Check = { id: string; label: string; result: 'open' | 'pass' | 'fail' };
export type Inspection = Synced<{
  id: string;
  siteId: string;
  title: string;
  due: Date;
  visited: Date | null;
  notes: string;
  checklist: { id: string; title: string; checks: Check[] }[];
  photos: Attachment[];
}>;

export const stores = {
  sites: store<Site>({ readOnly: true }),
  inspections: store<Inspection>({ indexes: ['due'], dates: ['due', 'visited'] }),
};
export type Stores = typeof stores;

export const database = (user: () => string | undefined): DeclaredConfig<Stores> => ({
  name: 'inspections',
  version: 1,
  stores,
  attachments: createAttachments,
  sync: {
    url: '/api',
    live: true,
    currentAccount: user,
    fetchOptions: () => ({ headers: { Authorization: `Bearer ${user()}` } }),
    // Edits of different fields merge. Edits of the same field go to rejected$, for the user to settle.
    conflict(sides) {
      const { value, clashes } = deepMerge<unknown>(sides);
      return clashes.length > 0 ? undefined : value;
    },
  },
});

const PAGE_SIZE = 8;
export type Page = { number: number; last: number; rows: readonly Pair<Inspection, Site>[] };
export type Clash = { id: number; base?: Inspection; mine: Inspection; theirs: Inspection };

@Injectable({ providedIn: 'root' })
export class Inspections {
  private readonly db = injectSynclane<Stores>();

  readonly sites$ = this.db.watchAll('sites', { orderBy: 'name' });

  /** What is not sent yet, and why, each with its inspection. */
  readonly waiting$ = this.db.pendingDocuments$.pipe(
    this.db.withRelated('inspections', ({ key }) => key as string),
  );

  /** What will not be sent unless the user says so, each with the inspection as it is now. */
  readonly rejected$ = this.db.rejected$.pipe(
    map((changes) => changes.filter((change) => change.storeName === 'inspections')),
    this.db.withRelated('inspections', ({ key }) => key),
  );

  readonly clashes$: Observable<Clash[]> = this.rejected$.pipe(
    map((pairs) =>
      pairs.flatMap(([{ id, cause, base, value: mine }, theirs]) =>
        cause.reason === 'conflict' && mine && theirs ? [{ id, base, mine, theirs }] : [],
      ),
    ),
  );

  /** True once the backend has been out of reach for two seconds, so that a blip shows no warning. */
  readonly offline$ = this.db.status$.pipe(
    map(({ state }) => state === 'offline'),
    distinctUntilChanged(),
    switchMap((offline) => (offline ? timer(2000).pipe(map(() => true)) : of(false))),
  );

  /** A page by due date, or the last if there are fewer. Silent until this device has had its first pull. */
  page$(wanted: number): Observable<Page> {
    return this.db.whenPulled().pipe(
      switchMap(() => this.db.watchCount('inspections')),
      map((count) => Math.max(1, Math.ceil(count / PAGE_SIZE))),
      distinctUntilChanged(),
      switchMap((last) => {
        const number = Math.min(wanted, last);
        return this.db
          .watchAll('inspections', { orderBy: 'due', offset: (number - 1) * PAGE_SIZE, limit: PAGE_SIZE })
          .pipe(
            this.db.withRelated('sites', ({ siteId }) => siteId),
            map((rows) => ({ number, last, rows })),
          );
      }),
    );
  }

  /** The draft keeps its `version`, by which sync tells what others changed while the form was open. */
  save(draft: Inspection): Task<string> {
    return draft.version ? this.db.put('inspections', draft) : this.db.add('inspections', draft);
  }

  /** Keeps both sides' edits, and the winner's where they clash. */
  settle({ id, base, mine, theirs }: Clash, winner: 'mine' | 'theirs'): Task<boolean> {
    const [local, remote] = winner === 'mine' ? [mine, theirs] : [theirs, mine];
    return this.db.retryRejected(id, deepMerge({ base, local, remote }).value);
  }
}
