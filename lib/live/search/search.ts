// All that the service knows of search. These are types, so an app without it bundles none of its code.
import type { IDBPDatabase } from 'idb';
import type { Observable } from 'rxjs';
import type { Finder } from '../watch-options.js';

/** What a store's option `search` takes. Apps do not call its members. */
export interface Search<Field extends string = string> {
  readonly fields: readonly Field[];
  /** The test for the documents that a text finds. Without it, the text finds all. */
  matcherOf(text: string): ((document: unknown) => boolean) | undefined;
  /** Emits once, when it can say which documents of a store those are. */
  finderOf(db: IDBPDatabase, storeName: string, text: string): Observable<Finder>;
}
