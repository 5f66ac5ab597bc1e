import { isLost, seenParameter, type SeenSpan, withSeen } from '../../../lib/protocol/seen.js';
import type { LostRange, Page } from '../../../lib/protocol/wire.js';
import type { ProtocolClient } from '../../support/protocol-suite.js';

/** The least client of the store `items` that does what docs/reference/protocol.md says about resyncs. */
export class Device {
  readonly rows = new Map<unknown, any>();
  readonly resyncs: string[] = [];
  readonly lost: any[] = [];
  #cursor: { after?: string; checkpoint?: string } = {};
  #seen: SeenSpan[] = [];

  constructor(
    public api: ProtocolClient,
    private readonly params = '',
  ) {}

  get ids() {
    return [...this.rows.keys()].sort();
  }

  async write(change: object) {
    const [{ status, body }] = await this.api.batch([change]);
    expect(status).toBeLessThan(300);
    this.#store(body);
    this.#seen = withSeen(this.#seen, [body.updatedAt]);
  }

  async poll() {
    for (let hasMore = true; hasMore;) {
      const page = await this.#fetch();
      if (page.resync) return this.#resync(page.resync, page.lost);
      hasMore = this.#take(page);
    }
  }

  async #resync(reason: string, lost: LostRange[] = []) {
    this.resyncs.push(reason);
    this.lost.push(...[...this.rows.values()].filter(({ updatedAt }) => isLost(updatedAt, lost)));
    this.rows.clear();
    [this.#cursor, this.#seen] = [{}, []];
    for (let hasMore = true; hasMore;) {
      const page = await this.#fetch();
      expect(page.resync).toBeUndefined();
      hasMore = this.#take(page);
    }
  }

  async #fetch(): Promise<Page> {
    const query = new URLSearchParams(this.#cursor);
    for (const span of this.#seen) query.append('seen', seenParameter(span));
    const { status, body } = await this.api.get(`/items?size=2&${query}&${this.params}`);
    expect(status).toBe(200);
    return body;
  }

  #take({ data, checkpoint, hasMore }: Page) {
    data.forEach((row) => this.#store(row));
    this.#cursor = { after: (data.at(-1)?.updatedAt as string) ?? this.#cursor.after ?? '', checkpoint };
    this.#seen = [];
    return hasMore;
  }

  #store(row: any) {
    if (row.version === -1) this.rows.delete(row.id);
    else this.rows.set(row.id, row);
  }
}
