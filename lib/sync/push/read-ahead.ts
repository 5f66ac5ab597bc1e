/** Enough for a transaction's own cost to vanish among its changes. */
const MOST_SPARES = 200;

/**
 * An attempt reads before its request and writes after it, so spare attempts keep the requests going meanwhile.
 * A backend may answer faster than storage can follow. Then more spares help, since they share their transactions.
 */
export class ReadAhead {
  /** How many attempts may run besides those that have a request in flight. */
  spares: number;
  readonly #least: number;
  readonly #most: number;
  #recalls = 0;

  constructor({ concurrency, mayGrow }: { concurrency: number; mayGrow: boolean }) {
    // With `concurrency: 1`, a spare could overtake the next change of the document in flight.
    this.#least = concurrency > 1 ? concurrency : 0;
    this.#most = concurrency > 1 && mayGrow ? Math.max(concurrency, MOST_SPARES) : this.#least;
    this.spares = this.#least;
  }

  grow(): void {
    this.spares = Math.min(this.spares + 1, this.#most);
  }

  /** Goes back to the least number of spares. If there were more, no attempt that has begun sends its change. */
  recall(): void {
    if (this.spares > this.#least) this.#recalls++;
    this.spares = this.#least;
  }

  /** For an attempt that begins. The function that this returns tells whether it has been recalled since. */
  watch(): () => boolean {
    const recalls = this.#recalls;
    return () => this.#recalls > recalls;
  }
}
