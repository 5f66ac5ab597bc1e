// The searchable text of each document of a store, in memory from the first search until the database closes.
// Looking through 100,000 short texts takes a few milliseconds, so nothing cleverer is kept.
import type { IDBPDatabase, IDBPObjectStore } from 'idb';
import { finalize, ReplaySubject, take, tap, type Observable } from 'rxjs';
import { touches } from '../../db/commits.js';
import { compareKeys } from '../../protocol/key-order.js';
import { keyId } from '../../protocol/keys.js';
import { follow } from '../follow.js';
import { keepFresh, type Result } from '../keep-fresh.js';
import { openStore, readRange, type Row } from '../read-store.js';

const ROWS_AT_ONCE = 2000;

export class WordIndex implements Result {
  /** Emits once, when the store has been read. */
  readonly ready$: Observable<void>;
  hasEnded = false;
  /** By `keyId`. */
  readonly #texts = new Map<string, { key: IDBValidKey; text: string }>();
  /** It has heard of a commit whose rows it has not read yet. */
  #isBehind = true;

  constructor(
    db: IDBPDatabase,
    storeName: string,
    private readonly textOf: (document: unknown) => string,
  ) {
    const updated$ = new ReplaySubject<void>(1);
    this.ready$ = updated$.pipe(take(1));
    follow(db, (commits$) => {
      const noted$ = commits$.pipe(tap((commit) => (this.#isBehind ||= touches(commit, storeName))));
      return keepFresh(openStore(db, storeName), { storeName, concerns: () => true }, this, noted$);
    })
      .pipe(
        tap(() => (this.#isBehind = false)),
        finalize(() => (this.hasEnded = this.#isBehind = true)),
      )
      .subscribe(updated$);
  }

  /** The keys, in order, of the documents whose text passes. `undefined` while it is catching up with another tab. */
  keysWhere(test: (text: string) => boolean): IDBValidKey[] | undefined {
    if (this.#isBehind) return undefined;
    const keys: IDBValidKey[] = [];
    for (const { key, text } of this.#texts.values()) if (test(text)) keys.push(key);
    return keys.sort(compareKeys);
  }

  patch(rows: Row[]): boolean {
    for (const { key, value } of rows) {
      if (value === undefined) this.#texts.delete(keyId(key));
      else this.#texts.set(keyId(key), { key, text: this.textOf(value) });
    }
    return true;
  }

  refresh(rows: Row[]): boolean {
    return this.patch(rows);
  }

  async read(store: IDBPObjectStore): Promise<void> {
    this.#texts.clear();
    for (let rows = await readRange(store, undefined, ROWS_AT_ONCE); rows.length > 0;) {
      // The next rows come while these are taken in.
      const next = readRange(store, IDBKeyRange.lowerBound(rows.at(-1)!.key, true), ROWS_AT_ONCE);
      this.patch(rows);
      rows = await next;
    }
  }
}
