const [QUOTE, BACKSLASH, OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = Array.from('"\\[]{}', (char) =>
  char.charCodeAt(0),
);

/** The index of the quote that ends the string which begins at `start`, or the text's length. */
function endOfString(json: string, start: number): number {
  for (let end = json.indexOf('"', start + 1); end >= 0; end = json.indexOf('"', end + 1)) {
    let backslashes = 0;
    while (json.charCodeAt(end - backslashes - 1) === BACKSLASH) backslashes++;
    if (backslashes % 2 === 0) return end;
  }
  return json.length;
}

export interface Pruned {
  json: string;
  /** How many objects and arrays are left. */
  containers: number;
}

/**
 * JSON text whose objects and arrays at level `depth` are emptied. Deep nesting costs a parser far more than its
 * bytes. What is left of it still shows which change of a batch is too deep.
 */
export function pruneJson(json: string, depth: number): Pruned {
  let kept = '';
  let keepFrom = 0;
  let level = 0;
  let containers = 0;
  for (let at = 0; at < json.length; at++) {
    const char = json.charCodeAt(at);
    if (char === QUOTE) {
      at = endOfString(json, at);
    } else if (char === OPEN_ARRAY || char === OPEN_OBJECT) {
      level++;
      if (level <= depth) containers++;
      if (level === depth) kept += json.slice(keepFrom, at + 1);
    } else if (char === CLOSE_ARRAY || char === CLOSE_OBJECT) {
      if (level === depth) keepFrom = at;
      level--;
    }
  }
  return { json: level >= depth ? kept : kept + json.slice(keepFrom), containers };
}
