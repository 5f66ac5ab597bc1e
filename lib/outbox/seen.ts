// The stamps that a poll tells a backend besides the cursor, so that it can find out that the device must resync.
import { withSeen, type SeenSpan } from '../protocol/seen.js';
import { isEqual } from '../protocol/values.js';
import { RECORDS } from './records.js';
import { oncePerTransaction } from './shared-requests.js';
import type { OutboxReading } from './transaction.js';

/** Release 0.2.0 noted a stamp that a row holds as a `Date` like this. No backend can read that. */
const DATE_AS_TEXT = /^(Sun|Mon|Tue|Wed|Thu|Fri|Sat) /;

export async function readSeen(tx: OutboxReading, storeName: string): Promise<SeenSpan[]> {
  const spans = (await RECORDS.seen.get(tx, storeName)) ?? [];
  return spans.filter((span) => !span.some((stamp) => DATE_AS_TEXT.test(stamp)));
}

/** By store: the stamps that wait for one read and one write. */
const gatheredIn = /* @__PURE__ */ oncePerTransaction(
  () => new Map<string, { stamps: string[]; saved: Promise<void> }>(),
);

export function noteSeen(tx: OutboxReading, storeName: string, stamp: string): Promise<void> {
  const gathered = gatheredIn(tx);
  async function save(stamps: string[]): Promise<void> {
    const spans = await readSeen(tx, storeName);
    gathered.delete(storeName);
    await RECORDS.seen.set(tx, [storeName], withSeen(spans, stamps));
  }
  const stamps = gathered.get(storeName)?.stamps ?? [];
  stamps.push(stamp);
  if (!gathered.has(storeName)) gathered.set(storeName, { stamps, saved: save(stamps) });
  return gathered.get(storeName)!.saved;
}

/** Forgets the spans that a poll has told the backend of, unless they have grown since. */
export async function forgetSeen(tx: OutboxReading, storeName: string, told: SeenSpan[]): Promise<void> {
  if (told.length === 0) return;
  const left = (await readSeen(tx, storeName)).filter((span) => !told.some((other) => isEqual(span, other)));
  await RECORDS.seen.set(tx, [storeName], left.length ? left : undefined);
}
