import type { RejectedChange } from '../../../lib/index.js';
import { causesOfConflict, type Causes } from '../rejections.js';
import { tagsIn, type Api } from './api.js';
import type { Device } from './device.js';

/** Gives the causes that a run against the API has given for rejecting each of a device's changes. */
export function causesOn(
  { log, refusals, traits }: Api,
  device: Device,
  rejected: RejectedChange[],
  policy: unknown,
) {
  const { name, writes } = device;
  const writesOf = ({ storeName, key }: RejectedChange) =>
    writes.filter((write) => write.store === storeName && write.key === key);
  const tagOf = ({ value, base }: RejectedChange): string => (value ?? base)?.tag;

  const wasDeleted = (tag: string) =>
    log.some(({ method, document }) => method === 'DELETE' && document.tag === tag) ||
    writes.some((write) => write.kind === 'delete' && write.tag === tag);
  const wasNotCreated = (tag: string) =>
    rejected.some((change) => change.operation === 'add' && tagOf(change) === tag);

  // The manual names this limit: a 403, a poll that succeeds, and a 403 from the next expiry.
  const mayHaveExpiredAgain = traits.expiry === 403 && device.countExpiries() > 1;

  return (change: RejectedChange): Causes => {
    const own = writesOf(change);
    const tag = tagOf(change) ?? own.at(-1)?.tag;
    // A change may have been joined with others of its document, or have fallen with them.
    const referred = [
      ...tagsIn(change.storeName, change.value),
      ...own.flatMap(({ refersTo = [] }) => refersTo),
    ];
    const hasRival =
      log.some((write) => write.document.tag === tag && write.device !== name) ||
      new Set(own.map(({ connection }) => connection)).size > 1 ||
      // A reference to a deleted document turns from its key into its id, which is a change from elsewhere.
      referred.some(wasDeleted);
    return {
      refused:
        (change.cause.status === 403 && mayHaveExpiredAgain) ||
        refusals.some((refusal) => refusal.device === name && refusal.tag === tag) ||
        referred.some((other) => wasDeleted(other) || (other !== tag && wasNotCreated(other))),
      deleted: wasDeleted(tag),
      ...causesOfConflict(policy, hasRival),
    };
  };
}
