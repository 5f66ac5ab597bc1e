import type { ChangeRecord, Pack } from './change-record.js';
import { askWhetherToPack, notePacking } from './format.js';
import { BOOKKEEPING, CHANGES } from './layout.js';
import { fitInPack, PACK_SIZE, packNumberOf } from './packs/pack.js';
import { RECORDS } from './records.js';
import { hidden } from './transaction.js';

/** Gathering costs a round trip, which a transaction with so few writes is spared. */
const RECORDED_AT_ONCE = 8;

/** Adds changes to the outbox, in the transaction of the app that makes them. */
export interface Recorder {
  record(change: ChangeRecord): void;
  /** Whether changes still wait for their requests, so that the transaction must not be told to commit. */
  isGathering(): boolean;
}

/** Stores changes under consecutive ids, in packs where they fill one. */
function storeGathered(tx: IDBTransaction, changes: ChangeRecord[], firstId: number, mayPack: boolean): void {
  let packs = 0;
  for (let i = 0; i < changes.length;) {
    const id = firstId + i;
    // The last change always gets a record of its own, which moves the key generator past the packs.
    const startsPack = mayPack && id % PACK_SIZE === 0 && i + PACK_SIZE < changes.length;
    const slots = startsPack ? changes.slice(i, i + PACK_SIZE) : [];
    if (fitInPack(slots)) {
      const pack: Pack = { number: packNumberOf(id), slots };
      hidden(tx.objectStore(BOOKKEEPING).add(pack, RECORDS.pack.placeOf(pack.number)));
      packs++;
      i += PACK_SIZE;
    } else {
      hidden(tx.objectStore(CHANGES).add(changes[i], id));
      i++;
    }
  }
  if (packs > 0) notePacking(tx);
}

/**
 * A request is answered after all that were made before it. So while one change's record is under way, the changes of
 * a bulk write gather, and its answer gives their ids. `fail` must abort the transaction.
 */
export function createRecorder(tx: IDBTransaction, fail: (error: unknown) => void): Recorder {
  let count = 0;
  let gathered: ChangeRecord[] | undefined;
  let mayPack: (() => boolean) | undefined;

  function record(change: ChangeRecord): void {
    count++;
    if (gathered) {
      gathered.push(change);
    } else if (count <= RECORDED_AT_ONCE) {
      hidden(tx.objectStore(CHANGES).add(change));
    } else {
      gatherBehind(change);
    }
  }

  function gatherBehind(first: ChangeRecord): void {
    const followers: ChangeRecord[] = [];
    const isAllowed = (mayPack ??= askWhetherToPack(tx));
    const request = hidden(tx.objectStore(CHANGES).add(first));
    gathered = followers;
    request.onsuccess = (): void => {
      gathered = undefined;
      try {
        storeGathered(tx, followers, (request.result as number) + 1, isAllowed());
      } catch (error) {
        fail(error);
      }
    };
  }

  return { record, isGathering: () => gathered !== undefined };
}
