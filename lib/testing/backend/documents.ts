import { Subject, type Observable } from 'rxjs';
import { applyChange, pageRowOf, type StoredDocument } from '../../protocol/apply-change.js';
import type { IsExact } from '../../protocol/exact-numbers.js';
import { keyText } from '../../protocol/keys.js';
import { readChange } from '../../protocol/read-change.js';
import { type Answer, answerOf, idempotencyKeyReused, isRefusal } from '../../protocol/refusal.js';
import type { KeyPaths } from '../../protocol/store-keys.js';
import { TOMBSTONE } from '../../protocol/wire.js';
import type { BatchChange, BatchResult, Fields, LiveTransaction, WireChange } from '../../protocol/wire.js';

/** The answer to a write that was made under an idempotency key. */
interface Receipt {
  request: string;
  answer: Answer;
}

/** An answer with its body parsed, so that nobody shares an object with the backend. */
export const resultOf = ({ status, body }: Answer): BatchResult => ({ status, body: JSON.parse(body) });

/** The documents of a backend in memory. The rules of a write are those of the server. */
export class Documents {
  /** By store, and then by the key's text, in commit order. */
  readonly #stores = new Map<string, Map<string, StoredDocument>>();
  readonly #receipts = new Map<string, Receipt>();
  readonly #transactions$ = new Subject<LiveTransaction>();
  readonly transactions$: Observable<LiveTransaction> = this.#transactions$;
  #lastWriteAt = 0;

  constructor(
    readonly keyPaths: KeyPaths,
    private readonly now: () => number,
  ) {}

  /** The document under a key's text, unless it is deleted. */
  find(store: string, id: string): StoredDocument | undefined {
    const stored = this.#stores.get(store)?.get(id);
    return stored?.version === TOMBSTONE ? undefined : stored;
  }

  /** Documents and tombstones in commit order, each showing its key. */
  after(store: string, updatedAt: string, limit = Infinity): Fields[] {
    return [...(this.#stores.get(store)?.values() ?? [])]
      .filter((stored) => stored.updatedAt > updatedAt && stored.shape !== 'plain')
      .slice(0, limit)
      .map((stored) => JSON.parse(pageRowOf(stored, this.keyPaths(store))) as Fields);
  }

  /** `input` has the form of a batch's entry, and is unchecked. */
  write(input: unknown, isExact: IsExact = () => true): BatchResult {
    try {
      const change = readChange(input, this.keyPaths, isExact);
      const { idempotencyKey } = input as BatchChange;
      return resultOf(idempotencyKey ? this.#applyOnce(change, idempotencyKey) : this.#apply(change));
    } catch (error) {
      if (isRefusal(error)) return resultOf(answerOf(error));
      throw error;
    }
  }

  #applyOnce(change: WireChange, idempotencyKey: string): Answer {
    const request = JSON.stringify([change.operation, change.store, keyText(change.key), change.value]);
    const receipt = this.#receipts.get(idempotencyKey);
    if (receipt && receipt.request !== request) throw idempotencyKeyReused(idempotencyKey);
    if (receipt) return receipt.answer;

    const answer = this.#apply(change);
    if (answer.status < 300) this.#receipts.set(idempotencyKey, { request, answer });
    return answer;
  }

  #apply(change: WireChange): Answer {
    const id = keyText(change.key);
    const documents = this.#stores.get(change.store) ?? new Map<string, StoredDocument>();
    const time = Math.max(this.now(), this.#lastWriteAt + 1);
    const updatedAt = new Date(time).toISOString();
    const { answer, written } = applyChange(
      change,
      documents.get(id),
      this.keyPaths(change.store),
      updatedAt,
    );
    if (!written) return answer;

    this.#lastWriteAt = time;
    // Deleted first, so that it moves to the end.
    documents.delete(id);
    documents.set(id, written.document);
    this.#stores.set(change.store, documents);
    this.#transactions$.next(written.transaction);
    return answer;
  }
}
