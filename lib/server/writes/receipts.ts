import { applyPatch, diff } from '../../protocol/patch.js';
import { type Answer, answerOf, idempotencyKeyReused } from '../../protocol/refusal.js';
import { isFields } from '../../protocol/values.js';
import type { Fields, Patch } from '../../protocol/wire.js';
import { outsideRealms, sees, type View } from '../access/realms.js';
import type { Receipt } from '../storage/storage.js';

// A repeat brings the same value again, so a receipt keeps only what the server added. No copy of a document outlives
// its deletion there, and reading receipts costs little memory. `sent` is the JSON of the request's value.

/** What a receipt keeps of an answer's body. */
export function receiptBody(sent: string, body: string): Pick<Receipt, 'form' | 'body'> {
  if (body === sent) return { form: 'echo', body: '' };
  const [before, after]: unknown[] = sent ? [JSON.parse(sent), JSON.parse(body)] : [];
  if (!isFields(before) || !isFields(after)) return { form: 'whole', body };
  return { form: 'patch', body: JSON.stringify(diff(before, after)) };
}

/** The answer to a request under a known idempotency key. */
export function replay(receipt: Receipt, fingerprint: string, sent: string, view: View): Answer {
  const { status, form, body } = receipt;
  if (fingerprint !== receipt.fingerprint) return answerOf(idempotencyKeyReused(receipt.key));
  if (!sees(view, receipt.realm)) return answerOf(outsideRealms());
  if (form === 'whole') return { status, body };
  if (form === 'echo') return { status, body: sent };
  return { status, body: JSON.stringify(applyPatch(JSON.parse(sent) as Fields, JSON.parse(body) as Patch)) };
}
