// A pass over a long list may meet a rate limit or a tunnel every time. So it goes on from the page that failed.
import { willPass, type SyncError } from '../../backend/sync-error.js';
import { RECORDS, type InterruptedPass } from '../../outbox/records.js';
import { isEqual } from '../../protocol/values.js';
import type { Leadership } from '../leader/leadership.js';

/** A page that fails for good must not keep the pages before it from being read again. */
const MOST_FAILURES = 5;

/** Stores how far a pass has `reached`, or that it must begin again. Resolves to whether it will go on. */
export async function noteInterruption(
  { write }: Pick<Leadership, 'write'>,
  storeName: string,
  earlier: InterruptedPass | undefined,
  reached: Omit<InterruptedPass, 'failures'>,
  error: unknown,
): Promise<{ goesOn: boolean }> {
  const outlook = willPass(error as SyncError);
  const isAtSamePage = earlier !== undefined && isEqual(earlier.cursor, reached.cursor);
  if (isAtSamePage && outlook === 'surely') return { goesOn: true };
  const failures = (isAtSamePage ? earlier.failures : 0) + 1;
  const goesOn = outlook !== 'no' && failures < MOST_FAILURES;
  // Without the record, the pass merely begins again.
  await write([], (tx) =>
    RECORDS.pass.set(tx, [storeName], goesOn ? { ...reached, failures } : undefined),
  ).catch(() => {});
  return { goesOn };
}
