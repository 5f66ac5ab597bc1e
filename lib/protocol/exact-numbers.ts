/** Whether a parsed number is sure to be the one that its sender wrote. */
export type IsExact = (parsed: number) => boolean;

/** For numbers whose text is gone: beyond 2⁵³, several integers parse to the same one. */
export const isInSafeRange: IsExact = (parsed) => Math.abs(parsed) <= Number.MAX_SAFE_INTEGER;

function findRounded(json: string): Set<number> {
  const rounded = new Set<number>();
  for (const [literal] of json.matchAll(/\d[\d.]*(?:e[+-]?\d+)?/gi)) {
    const parsed = Number(literal);
    if (parsed > Number.MAX_SAFE_INTEGER && String(parsed) !== literal) rounded.add(parsed);
  }
  return rounded;
}

/** For the numbers of a JSON text. One beyond 2⁵³ is exact if it is written back as it came. */
export function exactIn(json: string): IsExact {
  let rounded: Set<number> | undefined;
  return (parsed) => isInSafeRange(parsed) || !(rounded ??= findRounded(json)).has(Math.abs(parsed));
}
