/** A priority queue that gives out the item with the lowest `order` first, in logarithmic time. */
export class MinHeap<T extends { order: number }> {
  readonly #items: T[] = [];

  /** How many items it holds. */
  get size(): number {
    return this.#items.length;
  }

  /** The lowest item, left in place. */
  peek(): T | undefined {
    return this.#items[0];
  }

  /** Adds an item. Its `order` must not change while the heap holds it. */
  push(item: T): void {
    const items = this.#items;
    let hole = items.length;
    while (hole > 0) {
      const parent = Math.floor((hole - 1) / 2);
      if (items[parent].order <= item.order) break;
      items[hole] = items[parent];
      hole = parent;
    }
    items[hole] = item;
  }

  /** Removes the lowest item and returns it. */
  pop(): T | undefined {
    const lowest = this.peek();
    const last = this.#items.pop();
    if (last && this.size > 0) this.#sinkFromTop(last);
    return lowest;
  }

  /** Puts `item` in the top's place, and moves it down to where it belongs. */
  #sinkFromTop(item: T): void {
    const items = this.#items;
    let hole = 0;
    for (let child = 1; child < items.length; child = 2 * hole + 1) {
      if (child + 1 < items.length && items[child + 1].order < items[child].order) child++;
      if (item.order <= items[child].order) break;
      items[hole] = items[child];
      hole = child;
    }
    items[hole] = item;
  }
}
