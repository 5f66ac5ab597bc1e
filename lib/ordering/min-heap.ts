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
      const parent = (hole - 1) >> 1;
      if (items[parent].order <= item.order) break;
      items[hole] = items[parent];
      hole = parent;
    }
    items[hole] = item;
  }

  /** Removes the lowest item and returns it. */
  pop(): T | undefined {
    const items = this.#items;
    const lowest = items[0];
    const last = items.pop();
    if (last && items.length) {
      let hole = 0;
      for (let child = 1; child < items.length; child = 2 * hole + 1) {
        if (child + 1 < items.length && items[child + 1].order < items[child].order) child++;
        if (last.order <= items[child].order) break;
        items[hole] = items[child];
        hole = child;
      }
      items[hole] = last;
    }
    return lowest;
  }
}
