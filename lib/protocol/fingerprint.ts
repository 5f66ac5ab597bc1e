/**
 * A short text that tells one long text from another: the length, and two 32-bit hashes. `crypto.subtle` would do, but pages
 * on plain HTTP do not have it.
 */
export function fingerprintOf(text: string): string {
  let first = 1;
  let second = 2;
  for (let i = 0; i < text.length; i++) {
    const code = text.charCodeAt(i);
    first = Math.imul(first ^ code, 0x9e3779b1);
    // The shift carries high bits down, where a product alone never takes them.
    second = Math.imul(second ^ code, 0x85ebca6b) ^ (second >>> 15);
  }
  return [text.length, first >>> 0, second >>> 0].map((part) => part.toString(36)).join('.');
}
