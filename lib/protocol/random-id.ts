/** Unique text. Unlike `crypto.randomUUID`, it works on plain-http origins too. */
export const randomId = (): string => crypto.getRandomValues(new Uint32Array(3)).join('-');
