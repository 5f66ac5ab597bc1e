/**
 * A short text that tells one page from another: the length, and two 32-bit hashes. `crypto.subtle` would do, but pages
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

/** Gives the fingerprint of a page of a store. */
export type Fingerprinter = (storeName: string, text: string) => string;

/** Remembers each store's last page. A long list in one page is mostly as it was, and comparing is far quicker than hashing. */
export function createFingerprinter(): Fingerprinter {
  const lastPages = new Map<string, { text: string; fingerprint: string }>();
  return (storeName, text) => {
    const last = lastPages.get(storeName);
    const fingerprint = last?.text === text ? last.fingerprint : fingerprintOf(text);
    lastPages.set(storeName, { text, fingerprint });
    return fingerprint;
  };
}
