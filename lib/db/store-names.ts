/** A stand-in for the `objectStoreNames` of a database or a transaction. */
export function storeNameList(names: string[]): DOMStringList {
  const sorted = [...new Set(names)].sort();
  return Object.assign(sorted, {
    contains: (name: string) => sorted.includes(name),
    item: (i: number) => sorted[i] ?? null,
  });
}
