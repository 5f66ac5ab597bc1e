import { createHash } from 'node:crypto';

/** Short text that stands for a list of texts, however long they are. */
export const digestOf = (...parts: string[]): string =>
  createHash('sha256').update(JSON.stringify(parts)).digest('base64url').slice(0, 22);
