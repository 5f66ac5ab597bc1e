/** The document with other names for some of its fields, given as `[from, to]`. */
export function renamed(document: any, names: string[][]) {
  const result = { ...document };
  for (const [from, to] of names.filter(([from]) => from in document)) {
    result[to] = document[from];
    delete result[from];
  }
  return result;
}

/** The options of a store whose fields have other names on the device, given as `[on the wire, on the device]`. */
export function renaming(names: string[][]) {
  const back = names.map(([wire, device]) => [device, wire]);
  return { decode: (json) => renamed(json, names), encode: (document) => renamed(document, back) };
}
