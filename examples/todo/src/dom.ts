import type { Observable, Subscription } from 'rxjs';

export const find = <E extends HTMLElement>(selector: string, parent: ParentNode = document): E =>
  parent.querySelector<E>(selector)!;

export const fromTemplate = (selector: string): HTMLElement =>
  find<HTMLTemplateElement>(selector).content.firstElementChild!.cloneNode(true) as HTMLElement;

export interface Row<T> {
  element: HTMLElement;
  update?(item: T): void;
  /** Ends when the row goes. */
  subscription?: Subscription;
}

/** Shows each array in `list`. An item keeps its element, and with it the focus and any half-typed text. */
export function showList<T extends { id: unknown }>(
  list: HTMLElement,
  items$: Observable<readonly T[]>,
  createRow: (item: T) => Row<T>,
): Subscription {
  const rows = new Map<unknown, Row<T>>();

  return items$.subscribe((items) => {
    const ids = new Set(items.map(({ id }) => id));
    for (const [id, { element, subscription }] of rows) {
      if (ids.has(id)) continue;
      // Otherwise the keyboard would start over at the top of the page.
      if (element.contains(document.activeElement)) find('#title').focus();
      subscription?.unsubscribe();
      element.remove();
      rows.delete(id);
    }
    let next = list.firstElementChild;
    for (const item of items) {
      const row = rows.get(item.id) ?? createRow(item);
      rows.set(item.id, row);
      row.update?.(item);
      if (row.element === next) next = next.nextElementSibling;
      else list.insertBefore(row.element, next);
    }
  });
}
