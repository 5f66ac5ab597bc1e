/** Sets these parameters of a query, in place of those of the same names. A list repeats its name. */
export function setParams(query: URLSearchParams, params: Record<string, string | string[]>): void {
  for (const [name, values] of Object.entries(params)) {
    query.delete(name);
    for (const value of [values].flat()) query.append(name, value);
  }
}
