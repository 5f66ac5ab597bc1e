import { filter, takeUntil } from 'rxjs';
import { touches, touchesChanges } from '../../db/commits.js';
import { connectionOf } from '../../db/connection.js';
import type { Leadership } from '../leader/leadership.js';

/**
 * Remembers by their fingerprints the pages that a store's rows are known to equal, with the keys that they list.
 * So a pass over a list that has not changed reads and writes nothing. Any write makes it forget them all.
 */
export class AppliedPages {
  #current = new Map<string, IDBValidKey[]>();
  #previous = new Map<string, IDBValidKey[]>();

  constructor({ db, ended$ }: Pick<Leadership, 'db' | 'ended$'>, storeName: string) {
    const writes$ = connectionOf(db).commits$.pipe(
      filter((commit) => touches(commit, storeName) || touchesChanges(commit)),
    );
    writes$.pipe(takeUntil(ended$)).subscribe(() => {
      this.#current.clear();
      this.#previous.clear();
    });
  }

  /** Forgets the pages that the last poll did not meet again. */
  beginPoll(): void {
    this.#previous = this.#current;
    this.#current = new Map();
  }

  keysOf(fingerprint: string | undefined): IDBValidKey[] | undefined {
    if (fingerprint === undefined) return undefined;
    const keys = this.#current.get(fingerprint) ?? this.#previous.get(fingerprint);
    if (keys) this.#current.set(fingerprint, keys);
    return keys;
  }

  add(fingerprint: string | undefined, keys: IDBValidKey[]): void {
    if (fingerprint !== undefined) this.#current.set(fingerprint, keys);
  }
}
