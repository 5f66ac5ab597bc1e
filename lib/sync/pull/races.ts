/**
 * Tells which rows of a page may be out of date when it arrives: those of which an acknowledgement, a 409 or the
 * live feed gave news after the page was asked for. Versions cannot tell, as a re-created document starts at 1.
 */
export interface Races {
  /** Collects the `documentId`s that news arrives for, from now until it is deleted from here. */
  pages: Set<Set<string>>;
  learn(id: string): void;
}

export function createRaces(): Races {
  const pages = new Set<Set<string>>();
  return { pages, learn: (id) => pages.forEach((raced) => raced.add(id)) };
}
