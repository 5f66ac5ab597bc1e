import { MinHeap } from '../../ordering/min-heap.js';

/** Which attempts go first. Within one priority, the lowest `order` does. */
export enum Priority {
  /** Picked to find out whether the backend takes any change at all. */
  Probe,
  /** The usual: the oldest change first. */
  ByAge,
  /** While only probes go out, the failing lanes take turns. */
  InTurn,
}

/** An attempt that waits for a slot. */
export interface Ticket {
  priority: Priority;
  order: number;
  start(): void;
}

export const compareTickets = (a: Ticket, b: Ticket): number => a.priority - b.priority || a.order - b.order;

/** Tickets, in the order of `compareTickets`. */
export class WaitingLine {
  readonly #byPriority = [new MinHeap<Ticket>(), new MinHeap<Ticket>(), new MinHeap<Ticket>()];

  get size(): number {
    return this.#byPriority.reduce((sum, tickets) => sum + tickets.size, 0);
  }

  push(ticket: Ticket): void {
    this.#byPriority[ticket.priority].push(ticket);
  }

  peek(): Ticket | undefined {
    return this.#byPriority.find((tickets) => tickets.size)?.peek();
  }

  pop(): Ticket | undefined {
    return this.#byPriority.find((tickets) => tickets.size)?.pop();
  }

  /** Moves `count` tickets from all over the line to its front, so that a good change is found behind many bad ones. */
  pickProbes(count: number): void {
    const waiting = Array.from({ length: this.size }, () => this.pop()!);
    const step = (waiting.length - 1) / (count - 1);
    const picked = new Set(Array.from({ length: count }, (_, i) => waiting[Math.round(i * step)]));
    for (const ticket of waiting)
      this.push(picked.has(ticket) ? { ...ticket, priority: Priority.Probe } : ticket);
  }
}
