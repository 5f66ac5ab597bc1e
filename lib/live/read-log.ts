import { touches, type Commit, type RowChange } from '../db/commits.js';
import { isKey, within, type KeyTest } from '../protocol/key-order.js';
import { keyId } from '../protocol/keys.js';
import { concerns, isIndex } from './keys.js';

/** What was read from one store or index. */
class SourceReads {
  /** Single keys are a set, as a join may read thousands. */
  readonly #keys = new Set<string>();
  readonly #ranges: KeyTest[] = [];
  readonly #storeName: string;
  readonly #concerns: (row: RowChange) => boolean;

  constructor(storeName: string, source: IDBObjectStore | IDBIndex) {
    this.#storeName = storeName;
    this.#concerns = concerns(
      source,
      (key) => this.#keys.has(keyId(key)) || this.#ranges.some((includes) => includes(key)),
    );
  }

  /** Notes the key or range that a request asks for, once it has succeeded. */
  note(request: IDBRequest, query: unknown): void {
    // Taken now, since the caller may change an array or a date.
    const id = isKey(query) ? keyId(query) : undefined;
    const add = (): void => {
      if (id !== undefined) this.#keys.add(id);
      else this.#ranges.push(within(query instanceof IDBKeyRange ? query : undefined));
    };
    // The open transaction holds off writers, so the read includes every commit announced until it succeeds.
    request.addEventListener('success', add, { once: true });
  }

  isAffectedBy(commit: Commit): boolean {
    if (!touches(commit, this.#storeName)) return false;
    const rows = commit.stores?.get(this.#storeName);
    return rows === undefined || rows.some(this.#concerns);
  }
}

/** The keys and ranges that one run of a query has read so far. */
export class ReadLog {
  readonly #sources = new Map<string, SourceReads>();

  /** The part of the log for a store or an index. */
  of(source: IDBObjectStore | IDBIndex): SourceReads {
    const path = isIndex(source) ? [source.objectStore.name, source.name] : [source.name];
    const id = keyId(path);
    const reads = this.#sources.get(id) ?? new SourceReads(path[0], source);
    this.#sources.set(id, reads);
    return reads;
  }

  isAffectedBy(commit: Commit): boolean {
    return [...this.#sources.values()].some((reads) => reads.isAffectedBy(commit));
  }
}
