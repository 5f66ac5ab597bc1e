/** Whether two lists hold the very same objects, in the same order. */
export const sameItems = <List extends readonly unknown[]>(a: List, b: List): boolean =>
  a.length === b.length && a.every((item, i) => Object.is(item, b[i]));
