// Pages that do not follow a cursor shift under deletes, so a document that a pass has missed may still be there.
import { readKeyOf } from '../../outbox/ids.js';
import { isTombstone } from '../../protocol/documents.js';
import { keyAt, keyId } from '../../protocol/keys.js';
import type { Leadership } from '../leader/leadership.js';
import { pagesOf } from './pages.js';
import { START } from './position.js';
import type { Unlisted } from './unlisted.js';

/** Up to this many unlisted documents are looked up one by one. For more, a second pass costs less. */
const LOOKED_UP_SINGLY = 20;

async function missedBySecondPass(
  leader: Leadership,
  storeName: string,
  unlisted: Unlisted[],
): Promise<Unlisted[]> {
  const missed = new Map(unlisted.map((row) => [keyId(row.id), row]));
  for await (const { documents } of pagesOf(leader, storeName, START)) {
    for (const json of documents) {
      const id = keyAt(json, leader.idPathOf(storeName));
      if (id !== undefined && !isTombstone(json)) missed.delete(keyId(id));
    }
  }
  return [...missed.values()];
}

async function missedByBackend(
  leader: Leadership,
  storeName: string,
  unlisted: Unlisted[],
): Promise<Unlisted[]> {
  const { backend, settings, idPathOf } = leader;
  // A document that has left the part which `params` select can still be looked up.
  const canLookUp = !!settings.backend.get && !settings.storeOf(storeName).params;
  const needsSecondPass = unlisted.length > (canLookUp ? LOOKED_UP_SINGLY : 0);
  const suspects = needsSecondPass ? await missedBySecondPass(leader, storeName, unlisted) : unlisted;
  if (!canLookUp) return suspects;

  // A list that is capped misses the same documents twice. So a sample is looked up, a different one each time.
  const step = Math.ceil(suspects.length / LOOKED_UP_SINGLY);
  const first = Math.floor(Math.random() * step);
  const sample = suspects.filter((_, i) => i % step === first);
  const found = await Promise.all(
    sample.map(({ id }) => backend.get({ storeName, keyPath: idPathOf(storeName), id })),
  );
  const gone = sample.filter((_, i) => found[i] === undefined || isTombstone(found[i]));
  return gone.length === sample.length ? suspects : gone;
}

/** The rows whose id was given out again, and is listed under another key. A lookup would find its new document. */
async function findTwins(
  { settings, write }: Leadership,
  storeName: string,
  unlisted: Unlisted[],
  listed: Set<string>,
): Promise<Set<Unlisted>> {
  if (!settings.backend.assignsIds || unlisted.length === 0) return new Set();
  const keys = await write([], (tx) => Promise.all(unlisted.map(({ id }) => readKeyOf(tx, storeName, id))));
  return new Set(unlisted.filter(({ id }, i) => listed.has(keyId(keys[i] ?? id))));
}

/** Those of the unlisted documents that are really gone. `listed` has the `keyId` of each row that the pass showed. */
export async function confirmGone(
  leader: Leadership,
  storeName: string,
  unlisted: Unlisted[],
  listed: Set<string>,
): Promise<Unlisted[]> {
  const twins = await findTwins(leader, storeName, unlisted, listed);
  const others = unlisted.filter((row) => !twins.has(row));
  return [...twins, ...(await missedByBackend(leader, storeName, others))];
}
